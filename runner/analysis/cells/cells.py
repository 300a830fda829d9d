"""Sums up judged runs into cells. A *cell* is one configuration on one problem.

A measure gives each run a *score*: a tier, such as solved or infeasible, and a value within that
tier. Lower is better in both. Runs of a cell that share a seed, as after `--by`, are first summed up
into one *observation*, and the cell then sums up its observations. Tables, tests, plots and tuning
all take their numbers from here.

A study is the table of some sweeps' runs, with their problems and configurations (`Study`).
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
_KEPT_BITS = 40
"""Of a float's 53. That is about 12 decimal digits."""


class Total(NamedTuple):
    """The means of cells over problems.

    Attributes:
        numbers: Each configuration's mean.
        virtual_best: The mean of the best cell of each problem.
        problems: The problems that the means cover.
        relative: Whether these are relative gaps, which people read as percentages.
        notes: Which problems were left out, and why.
    """

    numbers: pd.Series
    virtual_best: float
    problems: pd.Index
    relative: bool
    notes: list[str]


@dataclass(eq=False)
class Cells(Study):
    """The runs that have ended, each with the `tier` and `value` that a measure gives it.

    Each problem has the `reference` cost that gaps are measured from, which is the best known or
    else the best found, and says whether those gaps are `relative`.

    Attributes:
        measure: What scored the runs.
        planned: All the chosen runs, whether or not they have ended.
    """

    measure: Measure = field(kw_only=True)
    planned: Study = field(kw_only=True)

    @staticmethod
    def of(study: Study, measure: str | None = None) -> "Cells":
        """Return the study's cells under the measure of this name, with all the notes that a reader needs."""
        ended = study.only(study.runs.status != "pending")
        costs = ended.runs.cost.where(np.isfinite(ended.runs.cost))
        problems = ended.problems.assign(found=costs.groupby(ended.runs.problem).min())
        problems["reference"] = problems.known.fillna(problems.found)
        problems["relative"] = outcomes.is_relative(problems.reference, problems.absolute)
        ended = replace(ended, problems=problems)
        cells = _scored(ended, measure, study)
        return cells if study.piecemeal else cells.noting(*notes_on(study, ended, cells.measure))

    def under(self, measure: str) -> "Cells":
        """Return the same runs, references and notes, scored by the measure of this name."""
        return _scored(self, measure, self.planned)

    def on(self, problems: Sequence[int]) -> Self:
        """Return the cells of the problems with these numbers, without working them out again."""
        part = self.only(self.runs.problem.isin(problems))
        # These fill the part's cached properties.
        part.observations = self.observations[self.observations.problem.isin(problems)]
        part.table = self.table.loc[problems]
        return part

    def started(self) -> Self:
        """Return these cells, or raise an InputError if no run has ended."""
        if self.runs.empty:
            raise InputError(f"no run of '{self.name}' has ended yet")
        return self

    def shared(self) -> Self:
        """Return the cells of the problems that every configuration has run; an InputError if none."""
        lacking = self.started().table.tier.unstack().isna().any(axis=1)
        if lacking.all():
            raise InputError("no problem has finished runs of every configuration yet")
        return self.without("problem", lacking, "lack runs of some configuration")

    @cached_property
    def plain(self) -> "Cells":
        """These cells under a measure that is a single number, and so can be printed or drawn.

        The default measure is not, as it mixes effort and objective. It gives way to the effort if
        at least half the problems were solved, and otherwise to the gap, error or objective.
        """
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
        """A row for each cell and seed, with `tier`, `value`, `place` and `counted` as in `table`."""
        found = self.runs[[*OBSERVATION, "tier", "value"]]
        if self.pooled:
            found = self._typical(found, OBSERVATION).reset_index()
        return found.assign(place=_places(found), counted=_counted(found))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each cell, indexed by problem and configuration.

        `tier` and `value` are the cell's typical score, and `place` is a whole number that orders
        the scores. `counted` is the value, or infinity if the tier is infeasible or worse. `number`
        is that as people see it: in the measure's unit, and with the objective's own sign.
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
        """Group `values`, one for each run, by cell. Runs that share a seed give their median."""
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
        """Each cell's rank on its problem, problems by configurations. `standing` breaks ties."""
        # Places are whole numbers and standings lie between 0 and 1.
        return (self.table.place.unstack() + self.standing).rank(axis=1)

    @cached_property
    def total(self) -> Total:
        """The means over the problems that have a number in every cell.

        Relative and absolute gaps do not add up, so if there are both, only the relative ones count.
        """
        complete = self.numbers.notna().all(axis=1)
        relative = bool(self.relative[complete].any())
        other_unit = complete & (self.relative != relative)
        notes = [
            *self._left_out_of_mean(~complete, "lack a number for some configuration"),
            *self._left_out_of_mean(other_unit, "have absolute gaps, not relative ones,"),
        ]
        numbers = self.numbers[complete & ~other_unit]
        sign = self.measure.sign
        virtual_best = self.measure.average(sign * (sign * numbers).min(axis=1))
        # A cell without a feasible result is infinitely bad in any unit.
        hopeless = self.numbers[other_unit] == np.inf
        if hopeless.all(axis=1).any():
            virtual_best = np.inf
        means = self.measure.average(numbers).mask(hopeless.any(), np.inf)
        return Total(means, virtual_best, numbers.index, relative, notes)

    @cached_property
    def order(self) -> list[int]:
        """The configurations, the best first, on the problems that most of them have run."""
        count = self.ranks.count(axis=1)
        fullest = count == count.max()
        keys = {
            "mean": significant_digits(self.total.numbers) if self.measure.mean else 0,
            "rank": self.ranks[fullest].mean(),
            "standing": self.standing[fullest].mean().round(12),
        }
        return pd.DataFrame(keys).sort_values(list(keys)).index.tolist()

    def _left_out_of_mean(self, out: pd.Series, reason: str) -> list[str]:
        names = self.problems["name"][out].tolist()
        if not names:
            return []
        return [f"{len(names)} problem(s) {reason} and are left out of the mean: {listed(names)}."]

    def _typical(self, scores: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        """Return the tier and value of each group of scores: its mean or median, as the measure has it."""
        if self.measure.mean:
            mean = self.measure.average(scores.value, [scores[key] for key in keys])
            return mean.to_frame("value").assign(tier=VALUED)
        ordered = scores[[*keys, "tier", "value"]].sort_values("value")
        ordered = ordered.sort_values("tier", kind="stable")
        groups = ordered.groupby(keys)
        from_centre = groups.cumcount() - (groups.tier.transform("size") - 1) / 2
        middle = ordered[from_centre.abs() <= 0.5]
        # The two middle values have a mean only within a tier. Otherwise the worse one stands.
        middle = middle[middle.tier == middle.groupby(keys).tier.transform("max")]
        return middle.groupby(keys).agg({"tier": "max", "value": "mean"})


def significant_digits(values: Any) -> Any:
    """Return the values rounded to about 12 digits, so that sums made in another order still tie."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**_KEPT_BITS) / 2**_KEPT_BITS, exponent)


def _scored(study: Study, name: str | None, planned: Study) -> Cells:
    """Score the study's runs by the measure of this name, leaving out those that it cannot score."""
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
    unknown = study.runs.value.isna().sum()
    if unknown:
        study = study.only(study.runs.value.notna())
        study = study.noting(f"{unknown:,} run(s) have no {measure.name} and are left out.")
    parts = {part.name: getattr(study, part.name) for part in fields(Study)}
    return Cells(**parts, measure=measure, planned=planned)


def _places(scores: pd.DataFrame) -> pd.Series:
    """Whole numbers in the order of merit, equal for scores that tie."""
    distinct, place = np.unique(significant_digits(scores.value), return_inverse=True)
    return scores.tier * len(distinct) + place


def _counted(scores: pd.DataFrame) -> pd.Series:
    """Return the values, with infinity for the tiers that do not count as a result."""
    return scores.value.where(scores.tier < INFEASIBLE, np.inf)
