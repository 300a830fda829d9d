"""Linear programs and shortest paths, and the slime mould that solves them."""

__all__: list[str] = []
