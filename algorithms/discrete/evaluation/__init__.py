"""Evaluating a model's graph, in full or only where a move changes it."""

__all__: list[str] = []
