"""Shapes that a model's graph may have, and faster ways to search those."""

__all__: list[str] = []
