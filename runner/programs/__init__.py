"""External programs as solvers."""

__all__: list[str] = []
