"""A solver is one function. Its keyword parameters can be swept."""


def hill_climb(problem, run, *, step: float = 0.1):
    x = run.rng.uniform(problem.lower, problem.upper)
    fx = run.evaluate(x)
    while True:  # run.evaluate ends the solver when the budget is spent
        y = (x + step * run.rng.normal(size=x.size)).clip(problem.lower, problem.upper)
        if (fy := run.evaluate(y)) < fx:
            x, fx = y, fy
