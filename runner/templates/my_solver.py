"""A solver to start from. `sweep.toml` names it as "my_solver.py:hill_climb"."""


def hill_climb(problem, run, *, step: float = 0.1):
    """Take random steps, and keep each one that improves the solution.

    A solver need not return anything: the run keeps the best solution that it has evaluated.

    Args:
        problem: What to solve. `problem.lower` and `problem.upper` are its variables' bounds.
        run: `run.evaluate(x)` gives a cost to minimise, and `run.rng` is a NumPy generator that
            is seeded with the run's seed.
        step: The standard deviation of a step. A sweep file can set any keyword parameter.
    """
    x = run.rng.uniform(problem.lower, problem.upper)
    cost = run.evaluate(x)
    while True:  # run.evaluate ends the solver when the budget is spent
        nearby = (x + step * run.rng.normal(size=x.size)).clip(problem.lower, problem.upper)
        nearby_cost = run.evaluate(nearby)
        if nearby_cost < cost:
            x, cost = nearby, nearby_cost
