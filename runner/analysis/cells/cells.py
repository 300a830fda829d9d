"""The one step from judged runs to cells. A cell is one configuration on one problem.

Runs that share a seed, as after `--by`, are first summed up into one observation, and a cell then
sums up its observations. Tables, tests, plots and tuning all take their numbers from here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from runner import outcomes
from runner.analysis.cells.measures import (
    INFEASIBLE,
    SOLVED,
    VALUED,
    Measure,
    effort_unit,
    measure_named,
)
from runner.analysis.cells.notes import notes_on
from runner.analysis.cells.study import CELL, Study
from runner.caveats import listed

OBSERVATION = [*CELL, "seed"]


class Total(NamedTuple):
    """The mean of cells over problems, for each configuration and for the best cell of each problem."""

    numbers: pd.Series
    virtual_best: float
    problems: pd.Index
    """Those that it covers."""
    relative: bool
    """Whether these are relative gaps, which people read as percentages."""
    notes: list[str]


@dataclass(eq=False)
class Cells(Study):
    """The runs that have ended, each with the `tier` and `value` that a measure gives it.

    Each problem has the `reference` cost that gaps are measured from, which is the best known or
    else the best found, and says whether those gaps are `relative`.

    Attributes:
        planned: All the chosen runs, whether or not they have ended.
    """

    measure: Measure = field(kw_only=True)
    planned: Study = field(kw_only=True)

    @staticmethod
    def of(study: Study, measure: str | None = None) -> "Cells":
        """The study's cells under the measure of this name, with all the notes that a reader needs."""
        ended = study.only(study.runs.status != "pending")
        costs = ended.runs.cost.where(np.isfinite(ended.runs.cost))
        problems = ended.problems.assign(found=costs.groupby(ended.runs.problem).min())
        problems["reference"] = problems.known.fillna(problems.found)
        problems["relative"] = outcomes.is_relative(problems.reference, problems.absolute)
        ended = replace(ended, problems=problems)
        cells = _scored(ended, measure, study)
        return cells if study.piecemeal else cells.noting(*notes_on(study, ended, cells.measure))

    def under(self, measure: str) -> "Cells":
        """The same runs, references and notes under another measure."""
        return _scored(self, measure, self.planned)

    def on(self, problems: Sequence[int]) -> Self:
        """The cells of these problems, which are taken over and not worked out again."""
        part = self.only(self.runs.problem.isin(problems))
        part.observations = self.observations[self.observations.problem.isin(problems)]
        part.table = self.table.loc[problems]
        return part

    def started(self) -> Self:
        """These cells, or an error if there are none."""
        if self.runs.empty:
            raise InputError(f"no run of '{self.name}' has ended yet")
        return self

    def shared(self) -> Self:
        """The cells of the problems that every configuration has run."""
        lacking = self.started().table.tier.unstack().isna().any(axis=1)
        if lacking.all():
            raise InputError("no problem has finished runs of every configuration yet")
        return self.without("problem", lacking, "lack runs of some configuration")

    @cached_property
    def plain(self) -> "Cells":
        """Under a measure that is one number: for the default, the one that mostly decides."""
        if self.measure.name != "default":
            return self
        solved = (self.table.tier == SOLVED).groupby("problem").any()
        only_proofs = (self.runs.tier == SOLVED).any() and self.problems.found.isna().all()
        if (solved.mean() >= 0.5 or only_proofs) and not self.problems.noisy.any():
            return self.under(effort_unit(self))
        if self.problems.known.isna().any():
            return self.under("objective")
        return self.under("error" if self.problems.absolute.all() else "gap")

    @property
    def additive(self) -> "Cells":
        """As `plain`, but with gaps for objectives, as those of different problems do not add up."""
        return self.under("gap") if self.plain.measure.name == "objective" else self.plain

    @cached_property
    def pooled(self) -> bool:
        """Whether some cell has several runs with one seed."""
        return bool(self.runs.duplicated(OBSERVATION).any())

    @cached_property
    def observations(self) -> pd.DataFrame:
        """A tier and a value for each cell and seed, and its `place` in the order of merit."""
        found = self.runs[[*OBSERVATION, "tier", "value"]]
        if self.pooled:
            found = self._typical(found, OBSERVATION).reset_index()
        return found.assign(place=_places(found), counted=_counted(found))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each cell, indexed by problem and configuration.

        It has the typical `tier` and `value` and their `place` in the order of merit. The `counted`
        value is infinite unless feasible, and the `number` is that in the measure's unit.
        """
        table = self._typical(self.observations, CELL)
        problems = self.problems.loc[table.index.get_level_values("problem")]
        table = table.assign(place=_places(table), counted=_counted(table))
        return table.assign(number=self.measure.shown(table.counted, problems))

    @cached_property
    def numbers(self) -> pd.DataFrame:
        """The cells' numbers, problems by configurations; NaN without runs or without a reference."""
        return self.table.number.unstack()

    @property
    def relative(self) -> pd.Series:
        """Whether each problem's numbers are relative gaps. If not, the measure's text is the unit."""
        return self.problems.relative & (self.measure.name == "gap")

    def per_seed(self, values: pd.Series) -> Any:
        """A value of each run, grouped by cell. Runs that share a seed give their median."""
        if not self.pooled:
            return values.groupby([self.runs.problem, self.runs.config])
        return values.groupby([self.runs[key] for key in OBSERVATION]).median().groupby(CELL)

    @cached_property
    def standing(self) -> pd.DataFrame:
        """The mean quantile of each cell's observations among all those on its problem."""
        found = self.observations
        places = found.groupby("problem").place
        quantile = (places.rank() - 0.5) / places.transform("size")
        return quantile.groupby([found.problem, found.config]).mean().unstack().round(12)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Of the cells within each problem. All their runs decide between equal cells."""
        return (self.table.place.unstack() + self.standing).rank(axis=1)

    @cached_property
    def total(self) -> Total:
        """The mean over the problems that have a number in every cell, and one unit."""
        complete = self.numbers.notna().all(axis=1)
        relative = bool(self.relative[complete].any())
        left_out = {
            "lack a number for some configuration": ~complete,
            "have absolute gaps, not relative ones,": complete & (self.relative != relative),
        }
        notes = [
            f"{len(names)} problem(s) {reason} and are left out of the mean: {listed(names)}."
            for reason, out in left_out.items()
            if (names := self.problems["name"][out].tolist())
        ]
        numbers, sign = self.numbers[complete & (self.relative == relative)], self.measure.sign
        best = self.measure.average(sign * (sign * numbers).min(axis=1))
        # A cell without a feasible result is infinitely bad in any unit.
        hopeless = self.numbers[complete & (self.relative != relative)] == np.inf
        best = np.inf if hopeless.all(axis=1).any() else best
        means = self.measure.average(numbers).mask(hopeless.any(), np.inf)
        return Total(means, best, numbers.index, relative, notes)

    @cached_property
    def order(self) -> list[int]:
        """The configurations, the best first, on the problems that most of them have run."""
        count = self.ranks.count(axis=1)
        keys = {
            "mean": significant_digits(self.total.numbers) if self.measure.mean else 0,
            "rank": self.ranks[count == count.max()].mean(),
            "standing": self.standing[count == count.max()].mean().round(12),
        }
        return pd.DataFrame(keys).sort_values(list(keys)).index.tolist()

    def _typical(self, scores: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        """The tier and value of each group: its mean or its median, as the measure has it."""
        if self.measure.mean:
            mean = self.measure.average(scores.value, [scores[key] for key in keys])
            return mean.to_frame("value").assign(tier=VALUED)
        ordered = scores[[*keys, "tier", "value"]].sort_values("value")
        ordered = ordered.sort_values("tier", kind="stable")
        groups = ordered.groupby(keys)
        middle = ordered[(2 * groups.cumcount() + 1 - groups.tier.transform("size")).abs() <= 1]
        # The two middle values have a mean only within a tier. Otherwise the worse one stands.
        middle = middle[middle.tier == middle.groupby(keys).tier.transform("max")]
        return middle.groupby(keys).agg({"tier": "max", "value": "mean"})


def significant_digits(values: Any) -> Any:
    """Rounded to about 12 digits, so that sums made in another order still tie."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**40) / 2**40, exponent)


def _scored(study: Study, name: str | None, planned: Study) -> Cells:
    measure = measure_named(name, study)
    if measure.over_time:
        study = study.over_time()
    if measure.name in ("gap", "error", "primal-integral"):
        study = study.noting(*study.reference_notes)
    tier, value = measure.score(study)
    study = replace(study, runs=study.runs.assign(tier=tier, value=value))
    if value.isna().any():
        lacking = value.isna().groupby(study.runs.config).all()
        study = study.without("config", lacking, f"have no {measure.name}")
    if unknown := study.runs.value.isna().sum():
        study = study.only(study.runs.value.notna())
        study = study.noting(f"{unknown:,} run(s) have no {measure.name} and are left out.")
    parts = {part.name: getattr(study, part.name) for part in fields(Study)}
    return Cells(**parts, measure=measure, planned=planned)


def _places(scores: pd.DataFrame) -> pd.Series:
    """Whole numbers in the order of merit, equal for scores that tie."""
    distinct, place = np.unique(significant_digits(scores.value), return_inverse=True)
    return scores.tier * len(distinct) + place


def _counted(scores: pd.DataFrame) -> pd.Series:
    return scores.value.where(scores.tier < INFEASIBLE, np.inf)
