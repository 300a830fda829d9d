"""Each kind of plot as plain data, and two ways to draw it."""

__all__: list[str] = []
