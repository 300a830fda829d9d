"""Other libraries' solvers, as baselines that run under the same budgets and seeds as ours.

Each module imports its library only when a run begins, and off that run's clock.
"""

__all__: list[str] = []
