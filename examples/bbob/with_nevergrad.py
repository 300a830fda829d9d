import nevergrad as ng


def solve(problem, run, *, method: str = "TwoPointsDE"):
    box = ng.p.Array(shape=(problem.dimension,), lower=problem.lower, upper=problem.upper)
    box.random_state.seed(run.seed)
    ng.optimizers.registry[method](box, budget=run.budget.evaluations).minimize(run.evaluate)
