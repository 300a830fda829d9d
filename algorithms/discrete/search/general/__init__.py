"""Tabu search and annealing on any model. search.py has the outer loops, and the rest their kernels."""

__all__: list[str] = []
