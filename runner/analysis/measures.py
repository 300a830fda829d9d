"""The one definition of "better", for tables, tests, plots and tuning.

A measure gives each run a tier and a value. The lower tier is better, and within a tier the lower
value. A value of NaN means that the measure is not known for that run.
"""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from algorithms.core.errors import InputError, suggest
from algorithms.core.problem import Vector
from runner.analysis.data import DONE, SweepData

SOLVED, VALUED, INFEASIBLE, WORST = range(4)
EFFORTS = ("evaluations", "seconds", "cpu_seconds")
COSTS = ("objective", "gap", "error")
NAMES = (*COSTS, *EFFORTS, "par2", "par10", "sgm", "primal-integral")
Scores = tuple[Any, Vector]


@dataclass(frozen=True)
class Measure:
    name: str
    text: str
    score: Callable[[SweepData], Scores]
    mean: bool = False
    """Whether runs are summed up by their mean rather than their median."""
    shift: float | None = None
    """If given, that mean is the shifted geometric one."""
    sign: int = 1

    @property
    def of_cost(self) -> bool:
        """Whether the values of the tier VALUED are costs."""
        return self.name in ("default", *COSTS)

    def shown(self, data: SweepData, value: Any, problem: Any) -> Any:
        """Values in the units that the name promises."""
        if self.name == "gap":
            return data.gap(value, problem, data.reference)
        if self.name == "error":
            return value - data.reference[problem]
        return value * (data.sign[problem] if self.of_cost else self.sign)


def measure_named(name: str | None, data: SweepData) -> Measure:
    word = (name or "default").strip().lower()
    if word == "default" and data.imported.any():  # published values have no effort to rank by
        return Measure(word, "objective", _cost)
    if word == "default":
        effort = f"solved runs by {effort_unit(data)}, then the others by " * bool(
            data.runs.solved.any()
        )
        return Measure(word, f"{effort}objective", _default)
    if word in COSTS:
        return Measure(word, "absolute error" if word == "error" else word, _cost)
    if (unit := word.replace("-", "_")) in EFFORTS:
        exacting = data.has_target or data.runs.solved.any()
        return Measure(unit, unit + " to solve" * bool(exacting), partial(_effort, unit=unit))
    if word.replace("_", "-") == "primal-integral":
        return Measure("primal-integral", "primal integral, in seconds", _primal_integral, True)
    if match := re.fullmatch(r"par-?([1-9]\d*)", word):
        text = f"PAR-{match[1]}, in {_timed_unit(data)}"
        return Measure(f"par{match[1]}", text, partial(_penalised, factor=int(match[1])), True)
    if match := re.fullmatch(r"sgm([1-9]\d*)?", word):
        shift = int(match[1] or 1)
        text = f"geometric mean of {_timed_unit(data)}, shifted by {shift}"
        return Measure(word, text, partial(_penalised, factor=1), True, shift)
    name = str(name).strip()
    key, sign = (name[4:], -1) if word.startswith("max:") else (name, 1)
    key = key.removeprefix("info.")
    text = f"{key} ({'lower' if sign > 0 else 'higher'} is better)"
    return Measure(key, text, partial(_info, key=key, sign=sign), sign=sign)


def effort_unit(data: SweepData) -> str:
    """The budget's unit. Without one, a target is raced in evaluations and a proof in seconds."""
    limits = data.budget.keys()
    if "evaluations" in limits or (data.has_target and not limits & {"seconds", "timeout"}):
        return "evaluations"
    return _time_unit(data)


def _time_unit(data: SweepData) -> str:
    return "cpu_seconds" if data.budget.get("clock") == "cpu" else "seconds"


def _timed_unit(data: SweepData) -> str:
    return _time_unit(data) if data.budget.keys() & {"seconds", "timeout"} else "evaluations"


def _cost(data: SweepData) -> Scores:
    runs = data.runs
    violated = (runs.status == DONE) & (runs.violation > 0) & (runs.violation < np.inf)
    tier = np.where(runs.cost < np.inf, VALUED, np.where(violated, INFEASIBLE, WORST))
    return tier, np.where(violated, runs.violation, runs.cost)


def _default(data: SweepData) -> Scores:
    tier, value = _cost(data)
    if not (solved := data.runs.solved).any():
        return tier, value
    effort = data.outcome(effort_unit(data)).astype(float)
    return np.where(solved, SOLVED, tier), np.where(solved, effort, value)


def _effort(data: SweepData, unit: str) -> Scores:
    """Giving up early is not being fast."""
    runs, spent = data.runs, data.outcome(unit).astype(float)
    limit = data.limit("evaluations" if unit == "evaluations" else "seconds")
    counts = _answered(data) & (not data.has_target)
    tier = np.where(runs.solved, SOLVED, np.where(counts, VALUED, WORST))
    # Runs that the limit stopped tie, however late they noticed it.
    value = np.fmin(spent, limit) if unit in ("evaluations", _time_unit(data)) else spent
    unknown = spent.isna() & (runs.status == DONE)
    return tier, np.where(unknown, np.nan, np.where(tier == WORST, np.inf, value))


def _penalised(data: SweepData, factor: int) -> Scores:
    runs, unit = data.runs, _timed_unit(data)
    names = ["evaluations"] if unit == "evaluations" else ["seconds", "timeout"]
    limit = data.limit(next((name for name in names if name in data.budget), names[0]))
    own = ~data.imported[runs.config]
    if np.isnan(limit[own & ~runs.solved]).any():
        raise InputError(
            "this measure charges an unsolved run its limit, so every sweep needs one in "
            f"{names[0]}"
        )
    value = np.where(runs.solved, data.outcome(unit).astype(float), factor * limit)
    return np.full(len(runs), VALUED), np.where(own, value, np.nan)


def _primal_integral(data: SweepData) -> Scores:
    """Berthold, "Measuring the Impact of Primal Heuristics", up to the limit in seconds."""
    runs, points = data.runs, data.points
    end = data.limit("seconds" if "seconds" in data.budget else "timeout")
    if np.isnan(end[~data.imported[runs.config]]).any():
        raise InputError("the primal integral needs a budget in seconds, to integrate up to")
    row, cost = points.row.to_numpy(), points.cost.to_numpy()
    problem = points.problem.to_numpy()
    best = data.reference[problem]
    with np.errstate(invalid="ignore"):
        size = np.where(data.absolute[problem], 1, np.maximum(np.abs(cost), np.abs(best)))
        gap = np.where(cost <= best, 0, np.fmin((cost - best) / np.maximum(size, 1e-300), 1))
    before = np.where(np.diff(row, prepend=-1) == 0, np.roll(gap, 1), 1)
    saved = (before - gap) * np.maximum(end[row] - points.seconds.to_numpy(), 0)
    value = end - np.bincount(row, saved, len(runs))
    # A proof without a solution, as of infeasibility, closes the gap too.
    value = np.where(runs.solved & (runs.cost == np.inf), np.fmin(runs.seconds, end), value)
    return np.full(len(runs), VALUED), np.where(data.imported[runs.config], np.nan, value)


def _info(data: SweepData, key: str, sign: int) -> Scores:
    runs = data.runs
    infos: list[dict[str, Any]] = [
        json.loads(text) if isinstance(text, str) else {} for text in data.outcome("info")
    ]
    found = np.array([_number(info.get(key)) for info in infos])
    counts = (runs.status == DONE) & ~(runs.violation > 0) & ~np.isnan(found)
    keys = {name for info in infos for name, value in info.items() if _number(value) < np.inf}
    if key not in keys and not data.piecemeal:
        raise InputError(f"unknown measure '{key}'. {suggest(key, [*NAMES, *keys])}")
    reports = np.isin(runs.config, runs.config[~np.isnan(found)]) | data.piecemeal
    value = np.where(counts, sign * found, np.where(reports, np.inf, np.nan))
    return np.where(counts, VALUED, WORST), value


def _answered(data: SweepData) -> Any:
    """A problem without an objective is answered by any run that ends normally."""
    opaque = np.array([problem["kind"] == "opaque" for problem in data.problems])
    runs = data.runs
    return (runs.cost < np.inf) | (runs.status == DONE) & opaque[
        runs.problem
    ] & runs.violation.isna()


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) else np.nan
