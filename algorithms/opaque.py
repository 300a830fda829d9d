"""The problem kind `opaque`: an instance in a format that only an external program reads."""

from typing import Any

from algorithms.core.errors import InputError
from algorithms.core.problem import Problem, Score, Sense


class Opaque(Problem):
    """A problem of which we know only the sense, so that we cannot check a program's claims."""

    def score(self, solution: Any) -> Score:
        """Raise an InputError, since no solution can be scored."""
        raise InputError("an opaque instance cannot be scored; solve it with an external program")

    def encode(self, solution: Any) -> Any:
        """Return `solution` as the program gave it."""
        return solution


def opaque(data: bytes, *, sense: Sense = "min") -> Opaque:
    """Any file, handed unread to an external program. Its results are unverified.

    Args:
        data: The file's content, which is not looked at.
        sense: Whether the program's objective is minimised or maximised.
    """
    problem = Opaque()
    problem.sense = sense
    return problem
