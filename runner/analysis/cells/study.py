"""`Study`, the one table of judged runs that every analysis starts from.

A run is *judged* once `runner.outcomes` has said whether it is solved and flagged. A
*configuration* (`config`) is a solver with one setting of its parameters. A *cost* is an objective
turned so that lower is better. `loading.py` makes a study, and `cells.py` sums one up. A study is
never changed: its methods return another, with a note on whatever they left out.
"""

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
"""The columns that say how much a run has spent."""
CELL = ["problem", "config"]
"""The columns that say which cell a run belongs to."""


@dataclass(eq=False)
class Study:
    """The runs of one or more sweeps, with their problems and configurations.

    Attributes:
        store: Where traces and further columns are read from when they are needed.
        sweeps: Indexed by the numbers in `runs.sweep`.
        problems: Indexed by the numbers in `runs.problem`. Besides what is stored, a problem has a
            `sign` that turns its objective into a cost, its `known` best cost, and its `facts`,
            which are its parameters and features.
        configs: Indexed by the numbers in `runs.config`. Each has a distinct `name`.
        runs: A row for each run, with `solved` and `flag` as runner.outcomes has them. Its `cost`
            is infinite unless it is done and feasible, so that all other runs rank last.
        notes: What has been left out or assumed, for whoever reads a result.
        features: Those that group the problems. Each problem then has a `group` and its `heading`.
        piecemeal: Whether these are only a batch of a sweep's runs, as in tuning. Their scores must
            then compare with those of other batches, so none may depend on what this one holds.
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
        """The sweeps' names, joined with plus signs."""
        return " + ".join(sweep["name"] for sweep in self.sweeps)

    def only(self, keep: pd.Series) -> Self:
        """Return the runs for which `keep` is true, with the problems and configurations that they have."""
        if keep.all():
            return self
        runs = self.runs[keep].reset_index(drop=True)
        problems = self.problems[self.problems.index.isin(runs.problem)]
        configs = self.configs[self.configs.index.isin(runs.config)]
        return replace(self, problems=problems, configs=configs, runs=runs)

    def noting(self, *notes: str) -> Self:
        """Return the same study with these notes added."""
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
        table = self.problems if column == "problem" else self.configs
        noun = "problem" if column == "problem" else "configuration"
        subject = f"{out.sum()} {noun}(s) {reason}"
        names = listed(table["name"][out].tolist())
        if out.all():
            raise InputError(f"nothing is left to show, as {subject}: {names}")
        kept = self.only(~self.runs[column].map(out))
        return kept.noting(f"{subject} and are left out: {names}.")

    def traced(self) -> Self:
        """Return the study without imported values, which have neither a trace nor a time."""
        return self.without("config", self.configs.imported, "are imported, with no trace or time")

    def over_time(self) -> Self:
        """Return the runs of which we know how good they were at each moment: not imported or noisy."""
        reason = "are noisy, so only final values are known (see the series 'best draw')"
        return self.traced().without("problem", self.problems.noisy, reason)

    def groups(self) -> list[tuple[Record, Self]]:
        """Return a heading and a study for each group of problems that agree on `features`.

        The heading has those features' values. Without features there is one group, with an empty one.
        """
        if not self.features or self.runs.empty:
            return [({}, self)]
        return [
            (members.heading.iloc[0], self.only(self.runs.problem.isin(members.index)))
            for _, members in self.problems.groupby("group")
        ]

    @cached_property
    def budgets(self) -> dict[str, Record]:
        """Each sweep's [budget] table, by the sweep's name. Its limits may be formulas."""
        return {sweep["name"]: json.loads(sweep["budget"]) for sweep in self.sweeps}

    def limits(self, *keys: str) -> bool:
        """Return whether the budget of any sweep has any of these keys."""
        return any(key in budget for key in keys for budget in self.budgets.values())

    @property
    def has_target(self) -> bool:
        """Whether runs stop at a target."""
        return self.limits("target_gap", "target_error")

    @property
    def axis(self) -> str:
        """The default x axis of plots over time: the budget's unit, or seconds for proofs."""
        if self.limits("evaluations"):
            return "evaluations"
        has_proofs = self.runs.solved.any() and not self.has_target
        return "seconds" if self.limits("seconds") or has_proofs else "evaluations"

    @property
    def reference_notes(self) -> list[str]:
        """The note for anything that is measured from best known values, if some problem has none."""
        names = self.problems["name"][self.problems.known.isna()].tolist()
        note = f"For {len(names)} problem(s) with no best known value, the best found stands in"
        return [f"{note}: {listed(names)}."] if names else []

    def of_problem(self, column: str) -> pd.Series:
        """Return a column of `problems`, with its problem's value for each run."""
        return self.runs.problem.map(self.problems[column])

    def outcome(self, column: str) -> pd.Series:
        """Return a column of the runs' stored outcomes, reading it from the store if need be."""
        if column in self.runs:
            return self.runs[column]
        return self.runs.id.map(arrays.outcomes(self.store, self.runs.id.unique().tolist(), column))

    @cached_property
    def points(self) -> pd.DataFrame:
        """The feasible trace points of every run with a finite cost, by run and then in order of time.

        A point has its run's `problem`, `config` and `row` in `runs`, and its own `evaluations`,
        `seconds` and `cost`.
        """
        ids = self.runs.id[self.runs.cost < np.inf]
        found = np.concatenate(list(arrays.traces(self.store, np.unique(ids).tolist())))
        # A merge in pandas is several times slower on millions of points.
        first, last = (np.searchsorted(found["run"], ids, side) for side in ("left", "right"))
        counts = last - first
        # The ranges first:last of all the runs, end to end.
        at = np.repeat(last - np.cumsum(counts), counts) + np.arange(counts.sum())
        rows = np.repeat(ids.index.to_numpy(), counts)
        columns = {name: self.runs[name].to_numpy()[rows] for name in CELL}
        columns |= {axis: found[axis][at] for axis in AXES}
        cost = self.of_problem("sign").to_numpy()[rows] * found["objective"][at]
        return pd.DataFrame(columns | {"row": rows, "cost": cost}, copy=False)


def limit(runs: pd.DataFrame, name: str) -> pd.Series:
    """Return each run's limit of this name, such as "seconds" or "target"; NaN where it has none."""
    limits = [json.loads(text).get(name) for text in runs.budget.cat.categories]
    return pd.Series(np.array(limits, float)[runs.budget.cat.codes], runs.index)
