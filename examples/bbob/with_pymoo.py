from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem


def solve(problem, run):
    box = FunctionalProblem(problem.dimension, run.evaluate, xl=problem.lower, xu=problem.upper)
    minimize(box, PSO(), ("n_eval", run.budget.evaluations), seed=run.seed)
