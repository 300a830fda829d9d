"""The steps that show a stored solution to the problem that has been built: to draw it, or to score it."""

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
    """Return the problem's picture of the solution. `others` are other runs' solutions."""
    return worker.problem.view(solution, others)


def score(worker: Worker, solution: Any, stored: Score) -> tuple[Score, bool] | None:
    """Score a stored solution again, to see whether the problem has changed.

    JSON may have lost the form in which the solver gave the solution, so the usual forms are tried.

    Returns:
        None if some form still has the `stored` score. Otherwise the score that it has now, and whether
        a lost form might explain the difference.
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


# The forms that a solution may have had before it became JSON. The first is JSON itself.
_FORMS: list[Callable[[Any], Any]] = [
    lambda solution: solution,
    *(partial(np.array, dtype=kind) for kind in (None, "f4", "i4", "i1", "u1")),
    _as_tuples,
    lambda solution: set(_as_tuples(solution)),
    lambda solution: list(map(_as_tuples, solution)),
    lambda solution: list(map(np.array, solution)),
    lambda solution: {_as_key(key): value for key, value in solution.items()},
]
