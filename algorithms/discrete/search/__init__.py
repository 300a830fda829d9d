"""Local search on a model: moves, tabu search and annealing."""

__all__: list[str] = []
