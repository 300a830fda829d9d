"""The symmetric travelling salesman problem."""

__all__: list[str] = []
