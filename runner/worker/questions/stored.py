"""What the problem that has been built makes of a stored solution."""

import ast
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from algorithms import Problem, Score, View
from algorithms.core.problem import score_of
from runner.worker.load import Worker
from runner.worker.scoring import agree


def view(worker: Worker, solution: Any, others: Sequence[Any]) -> View | None:
    """The problem's picture of the solution."""
    return worker.problem.view(solution, others)


def score(worker: Worker, solution: Any, stored: Score) -> tuple[Score, bool] | None:
    """None if the solution still has its stored score, and otherwise the score that it has now.

    JSON may have lost the form in which the solver gave the solution, so the usual ones are tried.
    With a score comes whether that may be so.
    """
    scores, errors = [], []
    has_own_form = type(worker.problem).encode is Problem.encode
    for form in _FORMS if has_own_form else _FORMS[:1]:
        try:
            scores.append(score_of(worker.problem, form(solution)))
        except Exception as error:
            errors.append(error)
            continue
        if all(map(agree, scores[-1], stored)):
            return None
    if not scores:
        raise errors[0]
    return scores[0], has_own_form


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _as_key(text: str) -> Any:
    with suppress(ValueError, SyntaxError):
        return _as_tuples(ast.literal_eval(text))
    return text


_FORMS: list[Callable[[Any], Any]] = [
    lambda solution: solution,
    *(partial(np.array, dtype=kind) for kind in (None, "f4", "i4", "i1", "u1")),
    _as_tuples,
    lambda solution: set(_as_tuples(solution)),
    lambda solution: list(map(_as_tuples, solution)),
    lambda solution: list(map(np.array, solution)),
    lambda solution: {_as_key(key): value for key, value in solution.items()},
]
