"""Slime-mould dynamics for linear programs and shortest paths."""

__all__: list[str] = []
