"""The one table of judged runs, which every analysis starts from."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from runner.caveats import listed
from storage import arrays
from storage.queries import Record
from storage.store import Store

AXES = ["evaluations", "seconds"]
CELL = ["problem", "config"]


@dataclass(eq=False)
class Study:
    """The runs of one or more sweeps, with their problems and configurations.

    Attributes:
        problems: Indexed by the numbers in `runs.problem`. Besides what is stored, a problem has a
            `sign` that turns its objective into a cost, its `known` best cost and its `facts`.
        configs: Indexed by the numbers in `runs.config`. Each has a distinct `name`.
        runs: A row for each run, with `solved` and `flag` as runner.outcomes has them. Its `cost`
            is infinite unless it is done and feasible, so that all other runs rank last.
        notes: What has been left out or assumed, for whoever reads a result.
        features: Those that group the problems. Each problem then has a `group` and its `heading`.
        piecemeal: Whether these are a few runs, whose scores must compare with those of others.
    """

    store: Store
    sweeps: list[Record]
    problems: pd.DataFrame
    configs: pd.DataFrame
    runs: pd.DataFrame
    notes: tuple[str, ...] = ()
    features: tuple[str, ...] = ()
    piecemeal: bool = False

    @property
    def name(self) -> str:
        """The sweeps' names."""
        return " + ".join(sweep["name"] for sweep in self.sweeps)

    def only(self, keep: pd.Series) -> Self:
        """The runs for which `keep` is true, and the problems and configurations that they have."""
        if keep.all():
            return self
        runs = self.runs[keep].reset_index(drop=True)
        problems = self.problems[self.problems.index.isin(runs.problem)]
        configs = self.configs[self.configs.index.isin(runs.config)]
        return replace(self, problems=problems, configs=configs, runs=runs)

    def noting(self, *notes: str) -> Self:
        """The same runs, with these notes too."""
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def without(self, column: str, out: pd.Series, reason: str) -> Self:
        """Leave out some problems or configurations, and name them in a note.

        Args:
            column: "problem" or "config".
            out: Whether to leave out each, by its number.
            reason: Goes on from "2 problem(s)" in the note, or in the error if none would be left.
        """
        if not out.any():
            return self
        table, what = (
            (self.problems, "problem") if column == "problem" else (self.configs, "configuration")
        )
        subject, names = f"{out.sum()} {what}(s) {reason}", listed(table["name"][out].tolist())
        if out.all():
            raise InputError(f"nothing is left to show, as {subject}: {names}")
        kept = self.only(~self.runs[column].map(out))
        return kept.noting(f"{subject} and are left out: {names}.")

    def traced(self) -> Self:
        """Without imported values, which have neither a trace nor a time."""
        return self.without("config", self.configs.imported, "are imported, with no trace or time")

    def over_time(self) -> Self:
        """The runs of which we know how good they were at each moment."""
        reason = "are noisy, so only final values are known (see the series 'best draw')"
        return self.traced().without("problem", self.problems.noisy, reason)

    def groups(self) -> list[tuple[Record, Self]]:
        """Each group of problems that agree on `features`, with those features' values."""
        if not self.features or self.runs.empty:
            return [({}, self)]
        return [
            (members.heading.iloc[0], self.only(self.runs.problem.isin(members.index)))
            for _, members in self.problems.groupby("group")
        ]

    @cached_property
    def budgets(self) -> dict[str, Record]:
        """Each sweep's [budget] table, whose limits may be formulas."""
        return {sweep["name"]: json.loads(sweep["budget"]) for sweep in self.sweeps}

    def limits(self, *keys: str) -> bool:
        """Whether the budget of any sweep has any of these keys."""
        return any(key in budget for key in keys for budget in self.budgets.values())

    @property
    def has_target(self) -> bool:
        """Whether runs stop at a target."""
        return self.limits("target_gap", "target_error")

    @property
    def axis(self) -> str:
        """The budget's unit, for plots over time."""
        timed = self.limits("seconds") or (self.runs.solved.any() and not self.has_target)
        return "seconds" if timed and not self.limits("evaluations") else "evaluations"

    @property
    def reference_notes(self) -> list[str]:
        """For whatever is measured from the best known values."""
        names = self.problems["name"][self.problems.known.isna()].tolist()
        note = f"For {len(names)} problem(s) with no best known value, the best found stands in"
        return [f"{note}: {listed(names)}."] if names else []

    def of_problem(self, column: str) -> pd.Series:
        """A column of `problems`, with a value for each run."""
        return self.runs.problem.map(self.problems[column])

    def outcome(self, column: str) -> pd.Series:
        """A column of the runs' stored outcomes, loaded if need be."""
        if column in self.runs:
            return self.runs[column]
        return self.runs.id.map(arrays.outcomes(self.store, self.runs.id.unique().tolist(), column))

    @cached_property
    def points(self) -> pd.DataFrame:
        """The feasible trace of each run that counts, in order. `row` is the run's place in `runs`."""
        ids = self.runs.id[self.runs.cost < np.inf]
        found = np.concatenate(list(arrays.traces(self.store, np.unique(ids).tolist())))
        # A merge in pandas is several times slower on millions of points.
        first, last = (np.searchsorted(found["run"], ids, side) for side in ("left", "right"))
        counts = last - first
        at = np.repeat(last - np.cumsum(counts), counts) + np.arange(counts.sum())
        rows = np.repeat(ids.index.to_numpy(), counts)
        columns = {name: self.runs[name].to_numpy()[rows] for name in CELL}
        columns |= {axis: found[axis][at] for axis in AXES}
        cost = self.of_problem("sign").to_numpy()[rows] * found["objective"][at]
        return pd.DataFrame(columns | {"row": rows, "cost": cost}, copy=False)


def limit(runs: pd.DataFrame, name: str) -> pd.Series:
    """Each run's limit of this name, such as "seconds" or "target"; NaN where it has none."""
    limits = [json.loads(text).get(name) for text in runs.budget.cat.categories]
    return pd.Series(np.array(limits, float)[runs.budget.cat.codes], runs.index)
