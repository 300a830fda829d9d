"""Optimisation problems and solvers, and the contracts between them.

This package works on its own: it makes one run at a time, in this process, and stores nothing. For
many runs with stored results, tables and figures, see `help(runner)`.

A problem says what a solution is worth. A solver is a function that proposes solutions to a `Run`,
which counts them, keeps the best, and stops the solver when the `Budget` is spent.

Problems:
    `load_problem` reads an instance file or generates a built-in problem. To state your own, use
    `ContinuousProblem`, `LinearProgram`, `ShortestPath`, `TSP` or a discrete `Model`, or subclass
    `Problem`. Its methods return a `Score`, a `View` to draw and an `InstanceFile` to export.

Solvers:
    `load_solver` finds one by name, and `runner list` in a shell shows the names. `Solver` wraps a
    function of your own, and the decorator `solver` declares its version and checks. `SlimeMould`
    finds shortest paths again as lengths change.

Runs:
    `Solver.solve` returns the finished `Run`, with its `best` solution and its `StopReason`.
    `StopRun` is the exception that ends a solver. Bad input raises an `InputError`.

Plugins:
    A `Kind` lets an installed package add a family of problems, with its file extensions.

Examples:
    A built-in solver on a built-in problem:

    >>> from algorithms import Budget, Solver, load_problem, load_solver
    >>> run = load_solver("dijkstra").solve(load_problem("maze", size=5))
    >>> print(run.stop_reason, run.best.objective)
    optimal 10.0

    A solver of your own, with a budget of 500 evaluations and the seed 1:

    >>> def guess(problem, run):
    ...     while True:
    ...         run.evaluate(run.rng.uniform(problem.lower, problem.upper))
    >>> run = Solver("guess", guess).solve(load_problem("sphere"), Budget(evaluations=500), 1)
    >>> print(run.stop_reason, run.evaluations, run.best.objective < 1)
    evaluations 500 True
"""

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.budget import Budget
from algorithms.core.errors import InputError
from algorithms.core.problem import InstanceFile, Problem, Score
from algorithms.core.run import Run
from algorithms.core.solver import Solver, solver
from algorithms.core.stop import StopReason, StopRun
from algorithms.core.view import View
from algorithms.discrete import Model
from algorithms.linear.paths import ShortestPath
from algorithms.linear.problem import LinearProgram
from algorithms.moved import keep_released_names_importable
from algorithms.physarum.mould import SlimeMould
from algorithms.registry import Kind, load_problem, load_solver
from algorithms.tsp.problem import TSP

__all__ = [
    "TSP",
    "Budget",
    "ContinuousProblem",
    "InputError",
    "InstanceFile",
    "Kind",
    "LinearProgram",
    "Model",
    "Problem",
    "Run",
    "Score",
    "ShortestPath",
    "SlimeMould",
    "Solver",
    "StopReason",
    "StopRun",
    "View",
    "load_problem",
    "load_solver",
    "solver",
]

keep_released_names_importable()
