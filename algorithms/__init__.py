"""Optimisation problems and solvers, and the contracts between them. Usable on its own."""

from algorithms.budget import Budget
from algorithms.continuous.problem import ContinuousProblem
from algorithms.discrete import Model
from algorithms.errors import InputError
from algorithms.linear.paths import ShortestPath, SlimeMould
from algorithms.linear.problem import LinearProgram
from algorithms.problem import Problem, Score
from algorithms.registry import Kind, load_problem, load_solver
from algorithms.run import Run, StopRun
from algorithms.solver import Solver, solver
from algorithms.tsp.problem import TSP
from algorithms.view import View

__all__ = [
    "TSP",
    "Budget",
    "ContinuousProblem",
    "InputError",
    "Kind",
    "LinearProgram",
    "Model",
    "Problem",
    "Run",
    "Score",
    "ShortestPath",
    "SlimeMould",
    "Solver",
    "StopRun",
    "View",
    "load_problem",
    "load_solver",
    "solver",
]
