"""Discrete models: write the formula, and get incremental evaluation and local search.

Make a `Model`, ask it for variables, and combine those with Python's operators, NumPy and the
functions here. The solvers `tabu` and `annealing` search any such model.
"""

from algorithms.discrete.modelling.arrays import where
from algorithms.discrete.modelling.expression import Condition, Expression
from algorithms.discrete.modelling.functions import (
    all_different,
    exp,
    log,
    lookup,
    maximum,
    minimum,
)
from algorithms.discrete.modelling.model import DiscreteProblem, Model

__all__ = [
    "Condition",
    "DiscreteProblem",
    "Expression",
    "Model",
    "all_different",
    "exp",
    "log",
    "lookup",
    "maximum",
    "minimum",
    "where",
]
