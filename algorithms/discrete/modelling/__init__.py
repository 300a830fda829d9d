"""What a user writes: variables, expressions and constraints, kept as a graph."""

__all__: list[str] = []
