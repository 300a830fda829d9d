"""An instance in a format that only an external program reads."""

from typing import Any

from algorithms.core.errors import InputError
from algorithms.core.problem import Problem, Score, Sense


class Opaque(Problem):
    def score(self, solution: Any) -> Score:
        raise InputError("an opaque instance cannot be scored; solve it with an external program")

    def encode(self, solution: Any) -> Any:
        return solution


def opaque(data: bytes, *, sense: Sense = "min") -> Opaque:
    """Any file, handed unread to an external program. Its results are unverified."""
    problem = Opaque()
    problem.sense = sense
    return problem
