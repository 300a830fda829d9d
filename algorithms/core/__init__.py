"""The contracts between problems and solvers."""

__all__: list[str] = []
