"""Runs under a measure, summed up by seed, by problem and over problems."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from algorithms.core.problem import Vector
from runner.analysis.data import PENDING, SweepData, significant_digits
from runner.analysis.measures import (
    EFFORTS,
    INFEASIBLE,
    SOLVED,
    VALUED,
    WORST,
    Measure,
    Scores,
    effort_unit,
    measure_named,
)
from runner.analysis.quantiles import between, sorting


@dataclass
class Judged(SweepData):
    """`runs` has the measure's `tier` and `value`."""

    measure: Measure = field(kw_only=True)
    features: tuple[str, ...] = ()
    """Those that group the problems. Each problem then has its `group`."""
    pooled: bool = False
    """Whether a configuration may have several runs with one seed."""

    @classmethod
    def of(cls, data: SweepData, name: str | None = None) -> "Judged":
        measure = measure_named(name, data)
        tier, value = measure.score(data)
        runs = data.runs.assign(tier=tier, value=value)
        if measure.name in EFFORTS and not data.piecemeal and runs.solved.any():
            unsolved = ~runs.solved & runs.value.notna()
            runs.loc[unsolved, ["tier", "value"]] = WORST, np.inf
        kept = {name: getattr(data, name) for name in data.__dataclass_fields__}
        judged = cls(**dict[str, Any](kept, runs=runs, measure=measure))
        if measure.name in ("gap", "error", "primal-integral") and (note := data.reference_note()):
            judged = judged.noting(note)
        unknown = (runs.value.isna() & (runs.status != PENDING)).to_numpy()
        if not unknown.any() or data.piecemeal:
            return judged
        lacking = np.bincount(runs.config, runs.value.notna(), len(data.configs)) == 0
        judged = judged.without(lacking, f"Some runs have no {measure.name}")
        if (left := judged.runs.value.isna() & (judged.runs.status != PENDING)).any():
            note = f"{left.sum():,} run(s) have no {measure.name} and are left out."
            return judged.only(~left).noting(note)
        return judged

    @cached_property
    def plain(self) -> "Judged":
        """Under a measure that is one number: for the default, the one that mostly decides."""
        if self.measure.name != "default":
            return self
        if self.runs.solved.any() and not self.imported.any():
            solved = (self.cells[0] == SOLVED).any(axis=1)
            if solved.mean() >= 0.5 or np.isnan(self.best_found).all():
                return Judged.of(self, effort_unit(self))
        known = not np.isnan(self.best_known).any()
        return Judged.of(
            self, "objective" if not known else "error" if self.absolute.all() else "gap"
        )

    @cached_property
    def observations(self) -> pd.DataFrame:
        """One for each problem, configuration and seed. `key` is its place among all of them."""
        columns = ["problem", "config", "seed"]
        found = self.runs.loc[self.runs.status != PENDING, [*columns, "tier", "value"]]
        if self.pooled:
            group = found.groupby(columns, sort=False).ngroup().to_numpy()
            first = found.drop_duplicates(columns)
            tier, value = self.typical(group, len(first), found.tier, found.value)
            found = first.assign(tier=tier, value=value)
        return found.assign(key=places(found.tier, found.value))

    @cached_property
    def cells(self) -> Scores:
        """The typical tier and value, by problem and configuration. The value is NaN without runs."""
        found = self.observations
        cell = (found.problem * len(self.configs) + found.config).to_numpy()
        tier, value = self.typical(cell, math.prod(self.shape), found.tier, found.value)
        return tier.reshape(self.shape), value.reshape(self.shape)

    @cached_property
    def numbers(self) -> Vector:
        """The cells as one prints them. What does not count is infinitely bad."""
        tier, value = self.cells
        value = np.where((tier >= INFEASIBLE) & ~np.isnan(value), np.inf, value)
        return self.measure.shown(self, value, np.arange(len(self.problems))[:, None])

    @cached_property
    def standing(self) -> Vector:
        """The mean quantile of each cell's observations among those on its problem."""
        found = self.observations
        problem, key = found.problem.to_numpy(), found.key.to_numpy()
        _, place, counts = np.unique(problem * (key.max(initial=0) + 1) + key, False, True, True)
        sizes = np.bincount(problem, minlength=len(self.problems))
        rank = (np.cumsum(counts) - counts / 2)[place] - (np.cumsum(sizes) - sizes)[problem]
        cell, size = problem * len(self.configs) + found.config, math.prod(self.shape)
        with np.errstate(invalid="ignore"):
            mean = np.bincount(cell, rank, size) / np.bincount(cell, minlength=size)
            return mean.reshape(self.shape) / sizes[:, None]

    @cached_property
    def ranks(self) -> Vector:
        """Of the cells within each problem; NaN without runs. All the runs decide between equal cells."""
        tier, value = self.cells
        key = places(tier.ravel(), value.ravel()).reshape(self.shape)
        return pd.DataFrame(key + self.standing).rank(axis=1).to_numpy()

    @cached_property
    def order(self) -> Any:
        """The configurations, the best first, on the problems that most of them have run."""
        count = self.present.sum(axis=1)
        mean = pd.DataFrame(self.standing[count == count.max()]).mean().to_numpy()
        return np.argsort(mean.round(12), kind="stable")

    def typical(self, group: Any, groups: int, tier: Any, value: Any) -> Scores:
        """Each group's median or mean, as the measure has it."""
        tier, value = np.asarray(tier), np.asarray(value)
        sizes = np.bincount(group, minlength=groups)
        if self.measure.mean:
            with np.errstate(invalid="ignore"):
                mean = np.bincount(group, self._warped(value), groups) / sizes
            return np.full(groups, VALUED), self._unwarped(mean)
        order = np.append(sorting(group * (WORST + 1) + tier, groups * (WORST + 1), value), -1)
        tier, value = np.append(tier, WORST), np.append(value, np.nan)
        low, high = (
            order[np.where(sizes, np.cumsum(sizes) - sizes + (sizes - shift) // 2, -1)]
            for shift in (1, 0)
        )
        middle = between(value[low], value[high], 0.5)
        return tier[high], np.where(tier[low] == tier[high], middle, value[high])

    def total(self) -> Vector:
        """Each configuration's mean of `numbers` over the problems."""
        known = ~np.isnan(self.numbers).all(axis=1)
        with np.errstate(invalid="ignore"):
            return self._unwarped(self._warped(self.numbers[known]).sum(axis=0) / known.sum())

    def groups(self) -> list[tuple[dict[str, Any], "Judged"]]:
        """The problems that agree on `features`, with those features' values."""
        if not self.features:
            return [({}, self)]
        numbers = np.array([problem["group"][0] for problem in self.problems])
        values = dict(problem["group"] for problem in self.problems)
        return [(values[n], self.only((numbers == n)[self.runs.problem])) for n in sorted(values)]

    def _warped(self, value: Vector) -> Vector:
        return np.log(value + self.measure.shift) if self.measure.shift else value

    def _unwarped(self, value: Vector) -> Vector:
        return np.exp(value) - self.measure.shift if self.measure.shift else value


def places(tier: Any, value: Any) -> Any:
    """Whole numbers in the order of merit, equal for scores that tie."""
    distinct, place = np.unique(significant_digits(np.asarray(value)), return_inverse=True)
    return np.asarray(tier) * len(distinct) + place
