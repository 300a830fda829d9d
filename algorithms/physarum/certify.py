"""Decides what the mould's iterates have proved about a linear program.

An iterate has three measures: its residual, its dual residual and its gap. Its error is the largest
of them, and a small enough error proves it optimal. `follow` watches for that. If it never comes,
`diagnose` finds out whether the program has no optimum.

The mould is the Physarum solver, and an iterate is its state after a step. The residual says how
far that is from meeting the constraints, and the dual residual says the same for the dual program.
The gap is the relative difference between the two programs' costs.
"""

import math
from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np
from scipy import sparse

from algorithms.physarum.repriced import Repriced
from algorithms.physarum.standard import Iterate, StandardForm

Observer = Callable[[Iterate], None]
"""A function that is called with each iterate."""

_PROGRESS = 0.9  # a measure makes progress when it falls below this share of its mark
# The limits on solving each of the two programs in `diagnose`. `follow` explains the last two.
_DIAGNOSIS_ITERATIONS = 300
_DIAGNOSIS_TOLERANCE = 1e-9
_DIAGNOSIS_PATIENCE = 30
_NEGLIGIBLE = 1e-8
"""In a diagnosis, a residual, gap or violation below this counts as 0."""
_CLEAR_VIOLATION = 1e-7
"""A program is infeasible if its least violation is above this. Between _NEGLIGIBLE and this,
the diagnosis gives no verdict."""
_CLEAR_DESCENT = -1e-6
"""A feasible program is unbounded if its steepest ray has a cost below this."""


def follow(
    iterates: Iterable[Iterate], tolerance: float, patience: int, observe: Observer
) -> Iterate | None:
    """Take iterates until one is proved optimal, or they stop improving, break down or run out.

    Args:
        iterates: The mould's states, one after another.
        tolerance: The error that counts as a proof.
        patience: How many iterates in a row may bring no progress in any measure.
        observe: Called with each iterate that has not broken down.

    Returns:
        The iterate with the least error, or None if the very first broke down.
    """
    best = None
    marks = np.full(3, np.inf)  # for each of the three measures, its value at its last progress
    since_progress = 0
    with np.errstate(all="ignore"):
        for iterate in iterates:
            if iterate.error == np.inf:
                break
            observe(iterate)
            if best is None or iterate.error < best.error:
                best = iterate
            if best.error <= tolerance:
                break

            measures = np.maximum(iterate.measures, tolerance)  # falling further is no progress
            progressed = measures < _PROGRESS * marks
            marks = np.where(progressed, measures, marks)
            since_progress = 0 if progressed.any() else since_progress + 1
            # So near the tolerance, a standstill is due to rounding and will not pass.
            nearly_there = best.error <= 100 * tolerance
            if since_progress > (patience / 8 if nearly_there else patience):
                break
    return best


def diagnose(form: StandardForm, observe: Observer) -> str:
    """Return why no optimum of `form` was found: "infeasible", "unbounded" or else "stalled".

    It solves two related programs that always have an optimum. `observe` sees their iterates.
    """
    violation = _optimum(_least_violation(form), observe)
    if violation > _CLEAR_VIOLATION:
        return "infeasible"
    if violation < _NEGLIGIBLE and _optimum(_steepest_ray(form), observe) < _CLEAR_DESCENT:
        return "unbounded"
    return "stalled"


def _optimum(form: StandardForm, observe: Observer) -> float:
    """The least cost, closely enough to tell its sign. NaN, which passes no test, if unsure."""
    if not len(form.c):
        return 0.0
    iterates = islice(Repriced(form), _DIAGNOSIS_ITERATIONS)
    best = follow(iterates, _DIAGNOSIS_TOLERANCE, _DIAGNOSIS_PATIENCE, observe)
    if best is None or max(best.residual, best.dual_residual) >= _NEGLIGIBLE:
        return math.nan
    absolute_gap = best.gap * (1 + abs(best.cost))
    sign_is_settled = absolute_gap < max(_NEGLIGIBLE, abs(best.cost) / 10)
    return best.cost if sign_is_settled else math.nan


def _least_violation(form: StandardForm) -> StandardForm:
    """The program of missing the rows by least. Its optimum is 0 exactly if `form` is feasible."""
    rows = len(form.b)
    # Each row gets two new variables, for its shortfall and its surplus. Only these cost anything.
    identity = sparse.eye_array(rows, format="csc")
    weights = 1 / (1 + np.abs(form.b))
    return StandardForm(
        A=sparse.hstack([form.A, identity, -identity], format="csc"),
        b=form.b,
        c=np.concatenate([np.zeros(len(form.c)), weights, weights]),
        upper=np.append(form.upper, np.full(2 * rows, np.inf)),
        free=np.append(form.free, np.zeros(2 * rows, bool)),
    )


def _steepest_ray(form: StandardForm) -> StandardForm:
    """The program of the best ray: a direction in which a feasible point can move for ever.

    Its optimum is negative exactly if some ray lowers the cost.
    """
    # A ray can raise a variable that has no upper bound, and lower a free one, each by at most 1.
    can_rise = np.isinf(form.upper)
    c = np.append(form.c[can_rise], -form.c[form.free])
    return StandardForm(
        A=sparse.hstack([form.A[:, can_rise], -form.A[:, form.free]], format="csc"),
        b=0 * form.b,
        c=c / (np.abs(c).max(initial=0) or 1),
        upper=np.ones(len(c)),
        free=np.zeros(len(c), bool),
    )
