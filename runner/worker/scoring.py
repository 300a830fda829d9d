"""Turns a run's claim, which is its result as the solver has it, into the outcome that is stored.

The problem has the last word: it scores the solution again, and the run fails if the two differ.
"""

import hashlib
import logging
import math
import pickle
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from algorithms import Problem
from algorithms.core.errors import RunFailed
from algorithms.core.problem import Score, score_of
from algorithms.core.values import json_data
from algorithms.opaque import Opaque
from runner.outcomes import ends_solved
from runner.protocol import Claim, failed
from runner.usercode.tracebacks import origin, user_traceback
from storage.records import Outcome, Point, storable, to_json

log = logging.getLogger("runner")

MAX_INFO_CHARACTERS = 2**16
_TOLERANCE = 1e-9
_NOT_FOUND = (
    "\nA file that your code opens reaches other nodes only if its entry lists it in `files`."
)


class Noise(NamedTuple):
    """How to score a run on a noisy problem."""

    draws: int
    seed: int
    """The run's seed."""
    reseed: Callable[[int], None]
    """Seeds all the generators that the objective may draw from."""
    target: float | None


def verified(claim: Claim, problem: Problem, noise: Noise | None = None) -> Outcome:
    """Return the claim's outcome with its solution, or a failure if the problem scores that otherwise.

    With `noise`, the score is the mean of fresh draws, and is not compared with the claim.
    """
    outcome, best, original, trace = claim
    if best is None:
        return _with_solved(outcome)
    checked = best.solution is not None and not isinstance(problem, Opaque)

    def score() -> Score:
        return score_of(problem, best.solution if original is None else pickle.loads(original))

    try:
        solution = None if best.solution is None else to_json(best.solution)
        if noise and checked:
            outcome = outcome._replace(solution=solution, verified=True)
            return _averaged(outcome, trace, score, noise, problem.sense)
        objective, violation = score() if checked else (best.objective, best.violation)
    except (Exception, SystemExit) as error:
        return failure(claim.outcome, error)
    if not (agree(objective, best.objective) and agree(violation, best.violation)):
        return failed(
            claim.outcome,
            "score mismatch",
            f"score mismatch: the solver claimed objective {best.objective!r} and violation "
            f"{best.violation!r}, but its solution scores {objective!r} and {violation!r}. "
            "If the solver has changed the problem, or a module that it uses, have it work on a "
            "copy. An objective must leave its argument unchanged, and be deterministic unless its "
            "entry says noisy = N.",
        )
    # A timeout may have struck between recording the best and tracing it.
    earlier = trace[:-1] if trace and trace[-1][1] == best.seconds else trace
    last = best.evaluations, best.seconds, objective, violation
    return _with_solved(
        outcome._replace(
            objective=objective,
            violation=violation,
            verified=checked,
            solution=solution,
            trace=[*earlier, last],
        )
    )


def _averaged(
    outcome: Outcome, trace: Sequence[Point], score: Callable[[], Score], noise: Noise, sense: str
) -> Outcome:
    """Score the solution by fresh draws, as the solver's own best draw was chosen for its luck.

    The draws' seeds follow from the run's alone.
    """
    draws = []
    for number in range(noise.draws):
        digest = hashlib.sha256(b"%d %d" % (noise.seed, number)).digest()
        noise.reseed(int.from_bytes(digest[:7]))
        draws.append(score())
    values, violations = np.array(draws).T
    with np.errstate(invalid="ignore"):
        mean, error = float(values.mean()), float(values.std(ddof=1)) / math.sqrt(noise.draws)
    if math.isnan(mean):
        return failed(
            outcome._replace(solution=None, verified=None),
            "NaN in the final draws",
            "a final draw of the noisy objective was NaN",
        )
    violation = float(np.nan_to_num(violations, nan=np.inf).mean())
    sign = -1 if sense == "max" else 1
    reached = noise.target is not None and not violation and sign * mean <= sign * noise.target
    metrics = dict(outcome.metrics or {})
    if trace:
        metrics["best draw"] = [(count, value, seconds) for count, seconds, value, _ in trace]
    return outcome._replace(
        objective=mean,
        violation=violation,
        std_error=error if math.isfinite(error) else math.inf,
        solved=reached and outcome.status == "done",
        trace=[(outcome.evaluations or 0, outcome.seconds or 0.0, mean, violation)],
        metrics=metrics,
    )


def _with_solved(outcome: Outcome) -> Outcome:
    solved = ends_solved(outcome.status, outcome.stop_reason, not outcome.violation)
    return outcome._replace(solved=solved)


def stored_info(info: Mapping[Any, Any]) -> str | None:
    """Return a run's `info` as JSON text, or None if it is empty.

    Odd values become text, and the largest are left out if need be, so that no run fails over them.
    """
    items = {}
    for key, value in info.items():
        try:
            items[str(key)] = json_data(value)
            to_json(items[str(key)])
        except (TypeError, ValueError, RecursionError):
            items[str(key)] = repr(value)
    while len(text := to_json(items)) > MAX_INFO_CHARACTERS:
        largest = max(items, key=lambda key: len(to_json({key: items[key]})))
        del items[largest]
        log.warning("'%s' is left out of info, which holds 64 KiB. Use run.keep.", largest[:60])
    return storable(text).replace("\\u0000", "\\ufffd") if items else None


def failure(outcome: Outcome, error: BaseException) -> Outcome:
    """Return the outcome as that of a run which this error ended."""
    if isinstance(error, RunFailed):
        return failed(outcome, error.cause, str(error))
    hint = _NOT_FOUND if isinstance(error, FileNotFoundError) else ""
    return failed(outcome, origin(error), user_traceback(error) + hint)


def agree(scored: float, claimed: float) -> bool:
    """Tell whether two values differ by no more than rounding explains."""
    return math.isclose(scored, claimed, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
