"""Solvers' and problems' parameters: checking them, and storing them as JSON."""

__all__: list[str] = []
