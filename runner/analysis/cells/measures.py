"""The one definition of "better", for tables, tests, plots and tuning.

A *measure* gives each run a tier and a value. The lower tier is better, and within a tier the lower
value. A value of NaN means that the measure is not known for that run. The tiers are:

- SOLVED: the run reached its target or proved its answer, and the value is its effort.
- VALUED: it has an ordinary result. The value is mostly its cost, which is its objective turned
  so that lower is better.
- INFEASIBLE: its best solution breaks constraints, and the value is the violation.
- WORST: it failed, timed out or has nothing to show.

A study is the table of some sweeps' runs, with their problems and configurations (`Study`).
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
"""The runs' tiers, or one tier for them all, and their values."""


@dataclass(frozen=True)
class Measure:
    """A way to score runs, and to sum up their scores.

    Attributes:
        name: What `--measure` and a table's column call it.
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
        """Return values in the unit that the name promises.

        `problem` is a row of `Cells.problems`, or a table with such a row for each value.
        """
        if self.name in ("gap", "error"):
            absolute = np.asarray(problem.absolute) | (self.name == "error")
            return outcomes.gap(value, np.asarray(problem.reference), absolute)
        return value * (np.asarray(problem.sign) if self.of_cost else self.sign)

    def average(self, values: Any, by: Any = None) -> Any:
        """Return the measure's kind of mean of a Series or of each column; with `by`, of each group."""
        if self.shift:
            values = np.log(values + self.shift)
        with np.errstate(invalid="ignore"):  # infinite objectives of both senses have no mean
            mean = (values if by is None else values.groupby(by)).mean()
        return np.exp(mean) - self.shift if self.shift else mean


def measure_named(name: str | None, study: Study) -> Measure:
    """Return the measure that `--measure` names, in the units of the study's budget.

    None is the default measure. A word that is no measure of ours is a key of the runs' `info`.
    """
    word = (name or "default").strip().lower()
    if word == "default":
        return _default_measure(study)
    if word in COSTS:
        return Measure(word, "absolute error" if word == "error" else word, _cost)
    if word.replace("-", "_") in EFFORTS:
        return _effort_measure(word.replace("-", "_"), study)
    mean_over_time = partial(Measure, mean=True, over_time=True)
    if word.replace("_", "-") == "primal-integral":
        return mean_over_time("primal-integral", "primal integral, in seconds", _primal_integral)
    if match := re.fullmatch(r"par-?([1-9]\d*)", word):
        factor = int(match[1])
        text = f"PAR-{factor}, in {_limited_unit(study)}"
        return mean_over_time(f"par{factor}", text, partial(_penalised, factor=factor))
    if match := re.fullmatch(r"sgm([1-9]\d*)?", word):
        shift = int(match[1] or 1)
        text = f"geometric mean of {_limited_unit(study)}, shifted by {shift}"
        return mean_over_time(word, text, partial(_penalised, factor=1), shift=shift)
    return _info_measure(str(name).strip())


def effort_unit(study: Study) -> str:
    """Return the budget's unit. Without one, a target is raced in evaluations and a proof in seconds."""
    if study.limits("evaluations") or (study.has_target and not study.limits("seconds", "timeout")):
        return "evaluations"
    return _time_unit(study)


def _time_unit(study: Study) -> str:
    on_cpu = all(budget.get("clock") == "cpu" for budget in study.budgets.values())
    return "cpu_seconds" if on_cpu else "seconds"


def _limited_unit(study: Study) -> str:
    """Return the unit in which an unsolved run is charged its limit: time, if that is limited."""
    return _time_unit(study) if study.limits("seconds", "timeout") else "evaluations"


def _time_limit(study: Study) -> pd.Series:
    return limit(study.runs, "seconds").fillna(limit(study.runs, "timeout"))


def _default_measure(study: Study) -> Measure:
    # Published values have no effort to rank by.
    if study.configs.imported.any() or not _solved_with_effort(study).any():
        return Measure("default", "objective", _cost)
    text = f"solved runs by {effort_unit(study)}, then the others by objective"
    return Measure("default", text, _effort_then_cost)


def _effort_measure(unit: str, study: Study) -> Measure:
    """Where runs can be solved, only the effort to solve counts. Otherwise it is all that they spent."""
    to_solve = study.has_target or bool(study.runs.solved.any() and not study.piecemeal)
    score = partial(_effort, unit=unit, to_solve=to_solve)
    return Measure(unit, f"{unit} to solve" if to_solve else unit, score, over_time=to_solve)


def _info_measure(name: str) -> Measure:
    """Return the measure for a name such as "nodes", "info.nodes" or "max:accuracy"."""
    higher_is_better = name.lower().startswith("max:")
    key = name[len("max:") :] if higher_is_better else name
    key = key.removeprefix("info.")
    sign = -1 if higher_is_better else 1
    text = f"{key} ({'higher' if higher_is_better else 'lower'} is better)"
    return Measure(key, text, partial(_info, key=key, sign=sign), sign=sign)


def _solved_with_effort(study: Study) -> pd.Series:
    """The solved runs whose effort is known. On a noisy problem a run goes on past its target."""
    return study.runs.solved & ~study.of_problem("noisy")


def _cost(study: Study) -> Scores:
    """Score feasible runs by their cost, and infeasible ones after them by their violation."""
    runs = study.runs
    violated = (runs.status == "done") & (runs.violation > 0) & (runs.violation < np.inf)
    tier = np.select([runs.cost < np.inf, violated], [VALUED, INFEASIBLE], WORST)
    return tier, runs.violation.where(violated, runs.cost)


def _effort_then_cost(study: Study) -> Scores:
    tier, value = _cost(study)
    solved = _solved_with_effort(study)
    effort = study.outcome(effort_unit(study)).astype(float)
    return np.where(solved, SOLVED, tier), effort.where(solved, value)


def _effort(study: Study, unit: str, to_solve: bool) -> Scores:
    """Score runs by what they spent. One without an answer is worst, as giving up is not being fast."""
    runs = study.runs
    spent = study.outcome(unit).astype(float)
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
    """Score a solved run by what it spent, and any other by `factor` times its limit."""
    runs = study.runs
    unit = _limited_unit(study)
    most = limit(runs, unit) if unit == "evaluations" else _time_limit(study)
    if most[~runs.solved].isna().any():
        raise InputError(
            "this measure charges an unsolved run its limit, so every sweep needs one in "
            + unit.removeprefix("cpu_")
        )
    return VALUED, study.outcome(unit).astype(float).where(runs.solved, factor * most)


def _primal_integral(study: Study) -> Scores:
    """Score runs by the area under their gap over time, up to the limit in seconds.

    The gap is from 0 to 1, as in Berthold, "Measuring the Impact of Primal Heuristics". A run that
    finds nothing scores the whole limit, and each improvement takes a rectangle off that.
    """
    runs, points = study.runs, study.points
    end = _time_limit(study)
    if end.isna().any():
        raise InputError("the primal integral needs a budget in seconds, to integrate up to")
    cost = points.cost
    best = points.problem.map(study.problems.reference)
    size = np.maximum(cost.abs(), best.abs()).mask(points.problem.map(study.problems.absolute), 1)
    gap = np.fmin((cost - best) / size, 1).mask(cost <= best, 0)
    improvement = gap.groupby(points.row).shift(fill_value=1) - gap
    time_left = (points.row.map(end) - points.seconds).clip(lower=0)
    value = end.sub((improvement * time_left).groupby(points.row).sum(), fill_value=0)
    # A proof without a solution, as of infeasibility, closes the gap too.
    return VALUED, value.mask(runs.solved & (runs.cost == np.inf), np.fmin(runs.seconds, end))


def _info(study: Study, key: str, sign: int) -> Scores:
    """Score runs by a number in their `info`. A run that lacks it is worst, unless its whole configuration does."""
    runs = study.runs
    infos = [json.loads(text if isinstance(text, str) else "{}") for text in study.outcome("info")]
    found = pd.Series([_number(info.get(key)) for info in infos], dtype=float)
    if found.isna().all() and not study.piecemeal:
        keys = {name for info in infos for name, value in info.items() if _number(value) < np.inf}
        raise InputError(f"unknown measure '{key}'. {suggest(key, [*NAMES, *keys])}")
    counts = (runs.status == "done") & ~(runs.violation > 0) & found.notna()
    config_reports = found.notna().groupby(runs.config).transform("any") | study.piecemeal
    value = (sign * found).where(counts, np.inf).where(config_reports)
    return np.where(counts, VALUED, WORST), value


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) else np.nan
