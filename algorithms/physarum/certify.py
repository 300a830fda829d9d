"""Follows iterates until they prove something, or stop getting closer to it."""

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from algorithms.physarum.dynamics import Iterate
from algorithms.physarum.repriced import Repriced
from algorithms.physarum.standard import Standard, least_violation, steepest_ray

_CLEARLY = 1e-6


def follow(
    iterates: Iterable[Iterate], tolerance: float, patience: int, each: Callable[[Iterate], None]
) -> Iterate | None:
    """The iterate with the least error, once that is within `tolerance` or no measure is improving."""
    best, records, idle = None, np.full(3, np.inf), 0
    with np.errstate(all="ignore"):
        for iterate in iterates:
            if iterate.error == np.inf:
                break
            each(iterate)
            if best is None or iterate.error < best.error:
                best = iterate
            measures = np.maximum(iterate[3:], tolerance)
            better = measures < 0.9 * records
            records, idle = np.where(better, measures, records), 0 if better.any() else idle + 1
            # Nearly there and no longer gaining: rounding has the last word.
            if best.error <= tolerance or idle > (
                patience if best.error > 100 * tolerance else patience / 8
            ):
                break
    return best


def diagnose(form: Standard, each: Callable[[Iterate], None]) -> str:
    """Why no optimum was found, from two related programs that always have one."""

    def optimum(related: Standard) -> float:
        if not len(related.c):
            return 0.0
        found = follow(islice(Repriced(related), 300), 1e-9, 30, each)
        certain = found and max(found.residual, found.dual_residual) < 1e-8
        # A gap smaller than the cost settles its sign, which is all that is asked.
        if (
            found
            and certain
            and found.gap * (1 + abs(found.cost)) < max(1e-8, abs(found.cost) / 10)
        ):
            return found.cost
        return np.nan

    violation = optimum(least_violation(form))
    if violation > _CLEARLY / 10:
        return "infeasible"
    if violation < 1e-8 and optimum(steepest_ray(form)) < -_CLEARLY:
        return "unbounded"
    return "stalled"
