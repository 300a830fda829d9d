"""The travelling salesman problem: its classes, its files and the Lin-Kernighan solver."""

__all__: list[str] = []
