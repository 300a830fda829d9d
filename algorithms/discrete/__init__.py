"""Discrete models: write the formula, and get incremental evaluation and local search."""

from algorithms.discrete.arrays import where
from algorithms.discrete.expression import Condition, Expression
from algorithms.discrete.functions import all_different, exp, log, lookup, maximum, minimum
from algorithms.discrete.model import DiscreteProblem, Model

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
