"""Defines what a run's outcome means: its gap, whether it is solved, and its flag.

This is the one definition. The `results` view repeats it in SQL, and is tested against it.

A *cost* is an objective to minimise: the objective itself, or its negative if the problem
maximises. A *gap* is how much worse a cost is than a reference cost. A run is *solved* if it
reached its target, or ended with a proof that nothing refutes. A *flag* is a reason to distrust it.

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
"""By how much a solution may beat a proven bound without contradicting it."""
_OPTIMALITY_TOLERANCE = 1e-4
"""Solvers that keep a bound usually call a solution optimal once it is this near."""


class Flag(StrEnum):
    """The reasons to distrust a run. It gets the first that applies."""

    BEATS_OPTIMUM = "beats proven optimum"
    BOUND_CONTRADICTED = "bound contradicted"
    FEASIBILITY_DISPUTED = "feasibility disputed"
    STARVED = "starved of CPU"


class Facts(NamedTuple):
    """What is stored of some runs, of their budgets and of their problems.

    Attributes:
        status: Such as "done", "failed" or "timeout".
        stop_reason: The value of a `StopReason`.
        ended_solved: 1 or 0, as `ends_solved` had it when the run ended. Version 0.1 left NaN.
        cost: That of the run's best solution.
        violation: How far that solution is from feasible; 0 if it is feasible.
        bound: The cost that the run claims no solution can beat.
        seconds: How long the run took.
        verified: Whether the problem, and not only the solver, gave the solution its cost.
        noisy: Whether the cost is an estimate from noisy draws.
        starved: Whether the run got much less CPU than it asked for.
        target: The cost at which the budget stops the run.
        seconds_limit: The budget's seconds.
        best_known: The problem's best known cost.
        proven: Whether that is a proven optimum.
        slack: By what fraction a cost must beat a proven optimum or a bound to count as doing so.
    """

    status: Any
    stop_reason: Any
    ended_solved: Any
    cost: Any
    violation: Any
    bound: Any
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
    """What all the runs in a store show about each run's problem. By default there are no others.

    Attributes:
        best_verified: The least cost of a verified, feasible solution.
        called_solvable: Whether some run claims that the problem has a solution.
        called_unsolvable: Whether some run claims that it has none.
    """

    best_verified: Any = np.nan
    called_solvable: Any = False
    called_unsolvable: Any = False


class Meaning(NamedTuple):
    """The columns of the `results` view that are worked out, for one run."""

    gap: float | None
    solved: bool
    flag: str | None


def is_relative(reference: Any, absolute: Any) -> Any:
    """Return whether gaps from the `reference` cost are fractions of it, and not plain differences.

    They are differences if the problem asks for `absolute` gaps, or if the reference is 0.
    """
    return np.logical_not(absolute) & (reference != 0)


def gap_unit(reference: Any, absolute: Any) -> Any:
    """Return the difference in cost that makes a gap of 1. The arguments are as for `is_relative`."""
    return np.where(is_relative(reference, absolute), np.abs(reference), 1)


def gap(cost: Any, reference: Any, absolute: Any) -> Any:
    """Return how much worse a cost is than the reference cost, in `gap_unit`s."""
    with np.errstate(over="ignore", invalid="ignore"):
        return (cost - reference) / gap_unit(reference, absolute)


def ends_solved(status: Any, stop_reason: Any, feasible_or_none: Any) -> Any:
    """Return whether a run ends at its target, or with a proof that its own solution does not belie.

    `feasible_or_none` is false if the run's best solution is infeasible. Plain values will do too.
    """
    rests_on_solution = _among(stop_reason, (StopReason.OPTIMAL, StopReason.SAT))
    stands_alone = _among(stop_reason, (StopReason.TARGET, StopReason.UNBOUNDED, *UNSOLVABLE))
    return (status == "done") & (stands_alone | (rests_on_solution & feasible_or_none))


def judge(runs: Facts, others: Evidence) -> tuple[Any, Any]:
    """Return whether each run is solved, and its flag or None, given what other runs show.

    A run that ended solved stays so if it is at its target, or if nothing refutes its proof.
    """
    claimed = _ended_solved(runs)
    exact = (runs.violation == 0) & ~runs.noisy
    own_verified = np.where(exact & runs.verified, runs.cost, np.nan)
    best = np.fmin(np.fmin(others.best_verified, own_verified), runs.best_known)

    contradicted = _bound_contradicted(runs, claimed, best)
    says_unsolvable = claimed & _among(runs.stop_reason, UNSOLVABLE)
    says_solvable = claimed & _among(runs.stop_reason, SOLVABLE)
    wrongly_unsolvable = says_unsolvable & ~np.isnan(best)
    disputed = (
        wrongly_unsolvable
        | (says_unsolvable & others.called_solvable)
        | (says_solvable & others.called_unsolvable)
    )
    beats_optimum = runs.proven & exact & _beats(runs.cost, runs.best_known, runs.slack)
    flag = _first_flag(
        {
            Flag.BEATS_OPTIMUM: beats_optimum,
            Flag.BOUND_CONTRADICTED: contradicted,
            Flag.FEASIBILITY_DISPUTED: disputed,
            Flag.STARVED: runs.starved,
        }
    )

    # Showing that there is some solution does not answer a sweep that asks for a good one.
    wants_better = ~np.isnan(runs.target) | (runs.cost > runs.best_known)
    falls_short = (runs.stop_reason == StopReason.SAT) & wants_better
    has_proof = runs.stop_reason != StopReason.TARGET
    proof_stands = has_proof & ~falls_short & ~contradicted & ~wrongly_unsolvable
    return claimed & (_at_target(runs) | proof_stands), flag


def judge_alone(outcome: Outcome, problem: ProblemRecord, budget: Budget) -> Meaning:
    """Return the meaning of one outcome on this problem and budget, with no other runs to go by."""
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


def _first_flag(applies: dict[Flag, Any]) -> Any:
    """Return for each run the text of the first flag that applies to it, or None."""
    texts = np.array([*(flag.value for flag in applies), None])
    first = np.select(list(applies.values()), range(len(applies)), default=len(applies))
    return texts[first]


def _ended_solved(runs: Facts) -> Any:
    """Return what was stored, or work it out for the runs of version 0.1.

    That version stored nothing, and did not turn away a proof that came too late.
    """
    late = (runs.stop_reason != StopReason.TARGET) & (runs.seconds > runs.seconds_limit)
    derived = ends_solved(runs.status, runs.stop_reason, ~(runs.violation > 0)) & ~late
    return (runs.ended_solved == 1) | (np.isnan(runs.ended_solved) & derived)


def _at_target(runs: Facts) -> Any:
    """Go by the stored numbers, as earlier versions took a solver's word for reaching the target."""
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
    """Whether `cost` is lower than `other` by more than the tolerance, which is relative for large costs."""
    with np.errstate(over="ignore", invalid="ignore"):
        return cost < other - tolerance * (1 + np.abs(other))


def _among(stop_reason: Any, reasons: Sequence[StopReason]) -> Any:
    """Like `in`, for a plain value, an array or a Series."""
    return reduce(or_, (stop_reason == reason for reason in reasons))
