"""Continuous problems, which optimise a function of a real vector over a box, and built-in ones."""

__all__: list[str] = []
