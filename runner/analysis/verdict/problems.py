"""Would a be better than b on other problems like these? Its lead on each is one observation."""

import numpy as np

from algorithms.core.problem import Vector
from runner.analysis.data import significant_digits
from runner.analysis.judged import Judged
from runner.analysis.measures import VALUED

_TIE_BREAK = 1e-200


def leads(data: Judged, a: int, b: int, by_runs: Vector) -> Vector:
    """As a gap, or else a fraction of the better value, so that no third solver has a say.

    Where the typical values are equal, the runs' own ranking `by_runs` gives the least of leads.
    """
    tier, value = (table[:, [a, b]].T for table in data.cells)
    value = significant_digits(value)
    scale = np.abs(value.min(axis=0))
    if data.measure.of_cost:
        known = np.where(np.isnan(data.best_known), scale, data.best_known)
        of_cost = 1 if data.measure.name == "error" else data.scale(known)
        scale = np.where(tier[0] == VALUED, of_cost, scale)
    with np.errstate(invalid="ignore", over="ignore"):
        lead = (value[1] - value[0]) / np.where((scale == 0) | np.isinf(scale), 1, scale)
    lead = np.where(value[0] == value[1], _TIE_BREAK * by_runs, lead)
    return np.where(tier[0] == tier[1], lead, np.where(tier[0] < tier[1], np.inf, -np.inf))
