"""Stochastic noise reaction, its TSP formulations and its baselines."""

__all__: list[str] = []
