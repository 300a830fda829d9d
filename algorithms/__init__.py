"""Optimisation problems and solvers, and the contracts between them. Usable on its own."""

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
from algorithms.physarum.mould import SlimeMould, tube_widths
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

# Joined here, because a problem family may not import a solver.
ShortestPath.arc_widths = tube_widths

keep_released_names_importable()
