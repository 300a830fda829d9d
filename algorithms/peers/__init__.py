"""Other libraries' solvers, under the same budget and seed rules."""

__all__: list[str] = []
