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
import pandas as pd

from algorithms.core.errors import InputError, suggest
from runner import outcomes
from runner.analysis.cells.study import Study, limit

SOLVED, VALUED, INFEASIBLE, WORST = range(4)
EFFORTS = ("evaluations", "seconds", "cpu_seconds")
COSTS = ("objective", "gap", "error")
NAMES = (*COSTS, *EFFORTS, "par2", "par10", "sgm", "primal-integral")
Scores = tuple[Any, Any]


@dataclass(frozen=True)
class Measure:
    """A way to score runs, and to sum up their scores.

    Attributes:
        text: What a caption calls it.
        score: Gives the tiers and the values of a study's runs.
        mean: Whether runs are summed up by their mean rather than their median.
        shift: If not 0, that mean is the geometric one with this shift.
        sign: -1 if a higher number is better, in which case the values are its negative.
        over_time: Whether it depends on when a run got how far.
    """

    name: str
    text: str
    score: Callable[[Study], Scores]
    mean: bool = False
    shift: float = 0
    sign: int = 1
    over_time: bool = False

    @property
    def of_cost(self) -> bool:
        """Whether the values of the tier VALUED are costs."""
        return self.name in ("default", *COSTS)

    @property
    def summed_by(self) -> str:
        """The word for how runs are summed up."""
        return "mean" if self.mean else "median"

    def shown(self, value: Any, problem: Any) -> Any:
        """Values in the unit that the name promises.

        `problem` is a row of `Cells.problems`, or a table with such a row for each value.
        """
        if self.name in ("gap", "error"):
            absolute = np.asarray(problem.absolute) | (self.name == "error")
            return outcomes.gap(value, np.asarray(problem.reference), absolute)
        return value * (np.asarray(problem.sign) if self.of_cost else self.sign)

    def average(self, values: Any, by: Any = None) -> Any:
        """The measure's kind of mean of a Series or of each column; with `by`, of each group."""
        if self.shift:
            values = np.log(values + self.shift)
        with np.errstate(invalid="ignore"):  # infinite objectives of both senses have no mean
            mean = (values if by is None else values.groupby(by)).mean()
        return np.exp(mean) - self.shift if self.shift else mean


def measure_named(name: str | None, study: Study) -> Measure:
    """The measure that `--measure` names. Any other word is a key of the runs' `info`."""
    word = (name or "default").strip().lower()
    if word == "default":
        return _default_measure(study)
    if word in COSTS:
        return Measure(word, "absolute error" if word == "error" else word, _cost)
    if (unit := word.replace("-", "_")) in EFFORTS:
        to_solve = study.has_target or bool(study.runs.solved.any() and not study.piecemeal)
        score = partial(_effort, unit=unit, to_solve=to_solve)
        return Measure(unit, f"{unit} to solve" if to_solve else unit, score, over_time=to_solve)
    timed = partial(Measure, mean=True, over_time=True)
    if word.replace("_", "-") == "primal-integral":
        return timed("primal-integral", "primal integral, in seconds", _primal_integral)
    if match := re.fullmatch(r"par-?([1-9]\d*)", word):
        text = f"PAR-{match[1]}, in {_limited_unit(study)}"
        return timed(f"par{match[1]}", text, partial(_penalised, factor=int(match[1])))
    if match := re.fullmatch(r"sgm([1-9]\d*)?", word):
        shift = int(match[1] or 1)
        text = f"geometric mean of {_limited_unit(study)}, shifted by {shift}"
        return timed(word, text, partial(_penalised, factor=1), shift=shift)
    name = str(name).strip()
    key, sign = (name[4:], -1) if word.startswith("max:") else (name, 1)
    key = key.removeprefix("info.")
    text = f"{key} ({'lower' if sign > 0 else 'higher'} is better)"
    return Measure(key, text, partial(_info, key=key, sign=sign), sign=sign)


def effort_unit(study: Study) -> str:
    """The budget's unit. Without one, a target is raced in evaluations and a proof in seconds."""
    if study.limits("evaluations") or (study.has_target and not study.limits("seconds", "timeout")):
        return "evaluations"
    return _time_unit(study)


def _time_unit(study: Study) -> str:
    on_cpu = all(budget.get("clock") == "cpu" for budget in study.budgets.values())
    return "cpu_seconds" if on_cpu else "seconds"


def _limited_unit(study: Study) -> str:
    return _time_unit(study) if study.limits("seconds", "timeout") else "evaluations"


def _time_limit(study: Study) -> pd.Series:
    return limit(study.runs, "seconds").fillna(limit(study.runs, "timeout"))


def _default_measure(study: Study) -> Measure:
    # Published values have no effort to rank by.
    if study.configs.imported.any() or not _raced(study).any():
        return Measure("default", "objective", _cost)
    text = f"solved runs by {effort_unit(study)}, then the others by objective"
    return Measure("default", text, _effort_then_cost)


def _raced(study: Study) -> pd.Series:
    """The solved runs whose effort is known. On a noisy problem a run goes on past its target."""
    return study.runs.solved & ~study.of_problem("noisy")


def _cost(study: Study) -> Scores:
    runs = study.runs
    violated = (runs.status == "done") & (runs.violation > 0) & (runs.violation < np.inf)
    tier = np.select([runs.cost < np.inf, violated], [VALUED, INFEASIBLE], WORST)
    return tier, runs.violation.where(violated, runs.cost)


def _effort_then_cost(study: Study) -> Scores:
    (tier, value), solved = _cost(study), _raced(study)
    effort = study.outcome(effort_unit(study)).astype(float)
    return np.where(solved, SOLVED, tier), effort.where(solved, value)


def _effort(study: Study, unit: str, to_solve: bool) -> Scores:
    """Giving up early is not being fast."""
    runs, spent = study.runs, study.outcome(unit).astype(float)
    done = runs.status == "done"
    # A problem without an objective is answered by any run that ends normally.
    opaque = runs.problem.map(study.problems.kind == "opaque")
    answered = (runs.cost < np.inf) | (done & opaque & runs.violation.isna())
    tier = np.select([runs.solved, answered & (not to_solve)], [SOLVED, VALUED], WORST)
    value = spent
    if unit in ("evaluations", _time_unit(study)):
        # Runs that the limit stopped tie, however late they noticed it.
        value = np.fmin(spent, limit(runs, unit.removeprefix("cpu_")))
    return tier, value.mask(tier == WORST, np.inf).mask(done & spent.isna())


def _penalised(study: Study, factor: int) -> Scores:
    runs, unit = study.runs, _limited_unit(study)
    most = limit(runs, unit) if unit == "evaluations" else _time_limit(study)
    if most[~runs.solved].isna().any():
        raise InputError(
            "this measure charges an unsolved run its limit, so every sweep needs one in "
            + unit.removeprefix("cpu_")
        )
    return VALUED, study.outcome(unit).astype(float).where(runs.solved, factor * most)


def _primal_integral(study: Study) -> Scores:
    """Berthold, "Measuring the Impact of Primal Heuristics", up to the limit in seconds."""
    runs, points, end = study.runs, study.points, _time_limit(study)
    if end.isna().any():
        raise InputError("the primal integral needs a budget in seconds, to integrate up to")
    best, cost = points.problem.map(study.problems.reference), points.cost
    size = np.maximum(cost.abs(), best.abs()).mask(points.problem.map(study.problems.absolute), 1)
    gap = np.fmin((cost - best) / size, 1).mask(cost <= best, 0)
    closed = gap.groupby(points.row).shift(fill_value=1) - gap
    saved = closed * (points.row.map(end) - points.seconds).clip(lower=0)
    value = end.sub(saved.groupby(points.row).sum(), fill_value=0)
    # A proof without a solution, as of infeasibility, closes the gap too.
    return VALUED, value.mask(runs.solved & (runs.cost == np.inf), np.fmin(runs.seconds, end))


def _info(study: Study, key: str, sign: int) -> Scores:
    runs = study.runs
    infos = [json.loads(text if isinstance(text, str) else "{}") for text in study.outcome("info")]
    found = pd.Series([_number(info.get(key)) for info in infos], dtype=float)
    if found.isna().all() and not study.piecemeal:
        keys = {name for info in infos for name, value in info.items() if _number(value) < np.inf}
        raise InputError(f"unknown measure '{key}'. {suggest(key, [*NAMES, *keys])}")
    counts = (runs.status == "done") & ~(runs.violation > 0) & found.notna()
    reports = found.notna().groupby(runs.config).transform("any") | study.piecemeal
    return np.where(counts, VALUED, WORST), (sign * found).where(counts, np.inf).where(reports)


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) else np.nan
