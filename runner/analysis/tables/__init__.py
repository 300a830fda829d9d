"""Cells laid out as tables, and tables as text."""

__all__: list[str] = []
