"""What a run's outcome means: its gap, whether it is solved, and any reason to doubt it.

This is the one definition. The `results` view repeats it in SQL, and is tested against it.
A cost is an objective to minimise: the objective itself, or its negative if the problem maximises.
The functions take a NumPy array or pandas Series with a value for each run, and NaN where there is none.
"""

from collections.abc import Sequence
from enum import StrEnum
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from algorithms import Budget
from algorithms.core.stop import SOLVABLE, UNSOLVABLE, StopReason
from storage.records import Outcome, ProblemRecord

_SCORING_TOLERANCE = 1e-9
"""By how much a solution's second scoring may differ from the one that reached the target."""
_PROOF_TOLERANCE = 1e-6
_OPTIMALITY_TOLERANCE = 1e-4
"""Solvers that keep a bound usually call a solution optimal once it is this near."""


class Flag(StrEnum):
    """Reasons to doubt a run. It gets the first that applies."""

    BEATS_OPTIMUM = "beats proven optimum"
    BOUND_CONTRADICTED = "bound contradicted"
    FEASIBILITY_DISPUTED = "feasibility disputed"
    STARVED = "starved of CPU"


class Facts(NamedTuple):
    """What is stored of some runs, of their budgets and of their problems."""

    status: Any
    stop_reason: Any
    ended_solved: Any
    """1 or 0 as `ends_solved` had it then. Version 0.1 left NaN."""
    cost: Any
    violation: Any
    bound: Any
    """As a cost, like `target` and `best_known`."""
    seconds: Any
    verified: Any
    noisy: Any
    starved: Any
    target: Any
    seconds_limit: Any
    best_known: Any
    proven: Any
    slack: Any


class Evidence(NamedTuple):
    """What all the runs in a store show about each run's problem. By default there are no others."""

    best_verified: Any = np.nan
    """The least cost of a verified, feasible solution."""
    called_solvable: Any = False
    called_unsolvable: Any = False


class Meaning(NamedTuple):
    """The columns of the `results` view that are worked out, for one run."""

    gap: float | None
    solved: bool
    flag: str | None


def is_relative(reference: Any, absolute: Any) -> Any:
    """Whether gaps from this cost are fractions of it. If not, they are plain differences."""
    return np.logical_not(absolute) & (reference != 0)


def gap_unit(reference: Any, absolute: Any) -> Any:
    """The difference in cost that makes a gap of 1. `absolute` is the problem's."""
    return np.where(is_relative(reference, absolute), np.abs(reference), 1)


def gap(cost: Any, reference: Any, absolute: Any) -> Any:
    """How much worse a cost is than the reference cost, in `gap_unit`s."""
    with np.errstate(over="ignore", invalid="ignore"):
        return (cost - reference) / gap_unit(reference, absolute)


def ends_solved(status: Any, stop_reason: Any, feasible_or_none: Any) -> Any:
    """Whether a run ends at its target, or with a proof that its own solution does not belie.

    `feasible_or_none` is false if the run's best solution is infeasible. Plain values will do too.
    """
    rests_on_solution = _among(stop_reason, (StopReason.OPTIMAL, StopReason.SAT))
    stands_alone = _among(stop_reason, (StopReason.TARGET, StopReason.UNBOUNDED, *UNSOLVABLE))
    return (status == "done") & (stands_alone | (rests_on_solution & feasible_or_none))


def judge(runs: Facts, others: Evidence) -> tuple[Any, Any]:
    """Returns whether each run is solved, and its flag or None.

    A run that ended solved stays so if it is at its target, or if nothing refutes its proof.
    """
    claimed = _ended_solved(runs)
    exact = (runs.violation == 0) & ~runs.noisy
    verified = np.fmin(others.best_verified, np.where(exact & runs.verified, runs.cost, np.nan))
    best = np.fmin(verified, runs.best_known)

    contradicted = _bound_contradicted(runs, claimed, best)
    denies = claimed & _among(runs.stop_reason, UNSOLVABLE)
    affirms = claimed & _among(runs.stop_reason, SOLVABLE)
    wrongly_denies = denies & ~np.isnan(best)
    doubts = {
        Flag.BEATS_OPTIMUM: runs.proven & exact & _beats(runs.cost, runs.best_known, runs.slack),
        Flag.BOUND_CONTRADICTED: contradicted,
        Flag.FEASIBILITY_DISPUTED: wrongly_denies
        | (denies & others.called_solvable)
        | (affirms & others.called_unsolvable),
        Flag.STARVED: runs.starved,
    }
    flags = np.array([*(flag.value for flag in doubts), None])
    first = np.select(list(doubts.values()), range(len(doubts)), len(doubts))

    # Showing that there is some solution does not answer a sweep that asks for a good one.
    wants_better = ~np.isnan(runs.target) | (runs.cost > runs.best_known)
    short = (runs.stop_reason == StopReason.SAT) & wants_better
    unrefuted = (runs.stop_reason != StopReason.TARGET) & ~short & ~contradicted & ~wrongly_denies
    return claimed & (_at_target(runs) | unrefuted), flags[first]


def judge_alone(outcome: Outcome, problem: ProblemRecord, budget: Budget) -> Meaning:
    """The meaning of one outcome, with no other runs to go by."""
    sign = -1 if problem.sense == "max" else 1

    def number(value: float | None) -> Any:
        return np.array([value], float)

    run = Facts(
        status=np.array([outcome.status]),
        stop_reason=np.array([outcome.stop_reason or ""]),
        ended_solved=number(outcome.solved),
        cost=sign * number(outcome.objective),
        violation=number(outcome.violation),
        bound=sign * number(outcome.bound),
        seconds=number(outcome.seconds),
        verified=number(outcome.verified) == 1,
        noisy=~np.isnan(number(outcome.std_error)),
        starved=number(outcome.starved) == 1,
        target=sign * number(budget.target),
        seconds_limit=number(budget.seconds),
        best_known=sign * number(problem.best_known),
        proven=problem.proven,
        slack=problem.slack,
    )
    (solved,), (flag,) = judge(run, Evidence())
    (found,) = gap(run.cost, run.best_known, problem.absolute)
    has_gap = not outcome.violation and not np.isnan(found)
    return Meaning(float(found) if has_gap else None, bool(solved), flag)


def _ended_solved(runs: Facts) -> Any:
    """Version 0.1 did not say, and did not turn away a proof that came too late."""
    late = (runs.stop_reason != StopReason.TARGET) & (runs.seconds > runs.seconds_limit)
    derived = ends_solved(runs.status, runs.stop_reason, ~(runs.violation > 0)) & ~late
    return (runs.ended_solved == 1) | (np.isnan(runs.ended_solved) & derived)


def _at_target(runs: Facts) -> Any:
    """By the stored numbers, as earlier versions took a solver's word for it."""
    tolerance = _SCORING_TOLERANCE * (1 + np.abs(runs.target))
    return (runs.violation == 0) & (runs.cost <= runs.target + tolerance)


def _bound_contradicted(runs: Facts, claimed: Any, best: Any) -> Any:
    """Whether the best cost beats a run's bound or optimum, or its "unbounded" problem has a best known value."""
    optimal = claimed & (runs.stop_reason == StopReason.OPTIMAL)
    unbounded = claimed & (runs.stop_reason == StopReason.UNBOUNDED)
    tolerance = np.where(np.isnan(runs.bound), _PROOF_TOLERANCE, _OPTIMALITY_TOLERANCE)
    return (
        _beats(best, runs.bound, runs.slack + _PROOF_TOLERANCE)
        | (optimal & _beats(best, runs.cost, runs.slack + tolerance))
        | (unbounded & ~np.isnan(runs.best_known))
    )


def _beats(cost: Any, other: Any, tolerance: Any) -> Any:
    with np.errstate(over="ignore", invalid="ignore"):
        return cost < other - tolerance * (1 + np.abs(other))


def _among(stop_reason: Any, reasons: Sequence[StopReason]) -> Any:
    return reduce(or_, (stop_reason == reason for reason in reasons))
