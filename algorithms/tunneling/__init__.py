"""Minimise, tunnel to a lower basin, and minimise again."""

__all__: list[str] = []
