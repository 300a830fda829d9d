"""Sweeps in memory, in the form that every analysis starts from."""

import json
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner.analysis.names import name_configs
from runner.analysis.quantiles import group_quantiles
from storage import arrays, queries
from storage.queries import Record
from storage.store import Store

PENDING, DONE, FAILED, TIMEOUT = range(len(arrays.STATUSES))
AXES = ["evaluations", "seconds"]


@dataclass
class SweepData:
    """`runs` refers to `problems` and `configs` by position.

    Its `cost` is the objective to minimise. That is infinite for a failed, timed-out or infeasible
    run, so that those rank last, and NaN for a run that has not ended.
    """

    store: Store
    sweeps: list[Record]
    problems: list[Record]
    configs: list[Record]
    runs: pd.DataFrame
    notes: tuple[str, ...] = ()
    """What has been left out or assumed, for whoever reads the result."""
    piecemeal: bool = False
    """Whether these are a few runs, whose scores must compare with those of others."""

    @classmethod
    def load(cls, store: Store, sweeps: list[Record], only: list[int] | None = None) -> "SweepData":
        """With `only`, just the runs with these ids."""
        problems: dict[str, Record] = {}
        configs: list[Record] = []
        frames = []
        for number, sweep in enumerate(sweeps):
            own = queries.problems(store, sweep["id"])
            problems |= {p["key"]: p for p in own if p["key"] not in problems}
            places = {key: place for place, key in enumerate(problems)}
            runs = arrays.runs(store, sweep["id"], only)
            runs["problem"] = np.array([places[p["key"]] for p in own])[runs["problem"]]
            runs["config"] += len(configs)
            configs += [c | {"sweep": sweep["name"]} for c in queries.configs(store, sweep["id"])]
            frame = pd.DataFrame(runs).assign(
                sweep=number,
                status=runs["status"] % arrays.SOLVED,
                solved=runs["status"] & arrays.SOLVED > 0,
                starved=runs["status"] & arrays.STARVED > 0,
            )
            if only is None and frame.solved.any():
                frame["solved"] &= ~frame.id.isin(queries.refuted(store, sweep["name"]))
            frames.append(frame)
        runs = pd.concat(frames, ignore_index=True)
        data = cls(store, sweeps, list(problems.values()), name_configs(configs), runs)
        return replace(data, piecemeal=only is not None)._costed()

    def counting_timeouts(self) -> Self:
        """As if the runs that timed out had stopped there with their best."""
        status = self.runs.status.replace(TIMEOUT, DONE)
        return replace(self, runs=self.runs.assign(status=status))._costed()

    def _costed(self) -> Self:
        runs = self.runs
        counts = (runs.status == DONE) & (runs.violation == 0)
        cost = np.where(counts, self.sign[runs.problem] * runs.objective, np.inf)
        runs["cost"] = np.where(runs.status == PENDING, np.nan, cost)
        return self

    def only(self, keep: Any) -> Self:
        """These runs, and the problems and configurations that they belong to."""
        runs = self.runs[np.asarray(keep)]
        problems, problem = np.unique(runs.problem, return_inverse=True)
        configs, config = np.unique(runs.config, return_inverse=True)
        return replace(
            self,
            problems=[self.problems[p] for p in problems],
            configs=[self.configs[c] for c in configs],
            runs=runs.assign(problem=problem, config=config).reset_index(drop=True),
        )

    def ended(self) -> Self:
        if (self.runs.status == PENDING).all():
            raise InputError(f"no run of '{self.name}' has ended yet")
        return (
            self.only(self.runs.status != PENDING) if (self.runs.status == PENDING).any() else self
        )

    @property
    def name(self) -> str:
        return " + ".join(sweep["name"] for sweep in self.sweeps)

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def shared(self) -> Self:
        """The ended runs on the problems that every configuration has run."""
        data = self.ended()
        if waiting := len(self.configs) - len(data.configs):
            data = data.noting(f"{waiting} configuration(s) have no finished run and are left out.")
        complete = data.present.all(axis=1)
        if not complete.any():
            raise InputError("no problem has finished runs of every configuration yet")
        if not complete.all():
            data = data.only(complete[data.runs.problem])
        kept = {problem["key"] for problem in data.problems}
        if names := [p["name"] for p in self.problems if p["key"] not in kept]:
            return data.noting(
                f"{len(names)} problem(s) lack runs of some configuration and are left out: "
                f"{listed(names)}."
            )
        return data

    def traced(self) -> Self:
        """Without imported values, which have no trace and no time."""
        return self.without(self.imported, "Imported values have no trace or time")

    def without(self, configs: Any, reason: str) -> Self:
        if not configs.any():
            return self
        if configs.all():
            raise InputError(reason[0].lower() + reason[1:])
        names = listed([c["name"] for c, out in zip(self.configs, configs, strict=True) if out])
        return self.only(~configs[self.runs.config]).noting(f"{reason}; left out: {names}.")

    @property
    def imported(self) -> Any:
        return np.array([bool(config["imported"]) for config in self.configs])

    @cached_property
    def cell(self) -> Any:
        """Each run's place in the table of problems by configurations."""
        return (self.runs.problem * len(self.configs) + self.runs.config).to_numpy()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.problems), len(self.configs)

    @cached_property
    def present(self) -> Any:
        """Whether a run has ended, by problem and configuration."""
        ended = self.cell[self.runs.status != PENDING]
        return np.bincount(ended, minlength=math.prod(self.shape)).reshape(self.shape) > 0

    @cached_property
    def budget(self) -> Record:
        """The first sweep's [budget] table, whose limits may be formulas."""
        return json.loads(self.sweeps[0]["budget"])

    @property
    def has_target(self) -> bool:
        return "target_gap" in self.budget or "target_error" in self.budget

    @property
    def axis(self) -> str:
        """The budget's unit, for plots over time."""
        timed = "seconds" in self.budget or (self.runs.solved.any() and not self.has_target)
        return "seconds" if timed and "evaluations" not in self.budget else "evaluations"

    def limit(self, name: str) -> Vector:
        """Each run's limit of this name; NaN where it has none."""
        table = [[own.get(p["key"], {}).get(name) for p in self.problems] for own in self._budgets]
        return np.array(table, float)[self.runs.sweep, self.runs.problem]

    @cached_property
    def _budgets(self) -> list[dict[str, Record]]:
        return [queries.budgets(self.store, sweep["id"]) for sweep in self.sweeps]

    def outcome(self, column: str) -> pd.Series:
        """A column of the runs' outcomes, loaded if need be."""
        if column in self.runs:
            return self.runs[column]
        return self.runs.id.map(arrays.outcomes(self.store, self.runs.id.unique().tolist(), column))

    @cached_property
    def absolute(self) -> Any:
        """The problems whose optimum's size means nothing."""
        return np.array([bool(problem["absolute"]) for problem in self.problems])

    def scale(self, reference: Vector) -> Vector:
        """What each problem's gap is a fraction of, as the results view defines it."""
        return np.where(self.is_relative(reference) | np.isnan(reference), np.abs(reference), 1)

    def gap(self, cost: Any, problem: Any, reference: Vector | None = None) -> Any:
        reference = self.best_known if reference is None else reference
        with np.errstate(over="ignore", invalid="ignore"):
            return (cost - reference[problem]) / self.scale(reference)[problem]

    def is_relative(self, reference: Vector) -> Any:
        return ~self.absolute & (reference != 0)

    @cached_property
    def sign(self) -> Vector:
        return np.array([-1.0 if p["sense"] == "max" else 1.0 for p in self.problems])

    @cached_property
    def best_known(self) -> Vector:
        """Each problem's, as a cost; NaN where there is none."""
        return self.sign * np.array([p["best_known"] for p in self.problems], float)

    @cached_property
    def best_found(self) -> Vector:
        finite = self.runs.cost.where(np.isfinite(self.runs.cost))
        return group_quantiles(self.runs.problem, finite, len(self.problems), [0])[0]

    @cached_property
    def reference(self) -> Vector:
        """The best known cost, or failing that the best found."""
        return np.where(np.isnan(self.best_known), self.best_found, self.best_known)

    def reference_note(self) -> str:
        missing = int(np.isnan(self.best_known).sum())
        return (
            f"For {missing} problem(s) with no best known value, the best found stands in."
            * bool(missing)
        )

    @cached_property
    def points(self) -> pd.DataFrame:
        """The trace of each run with a finite or winning cost; `row` is its place in `runs`."""
        counted = self.runs.id[self.runs.cost < np.inf]
        found = np.concatenate(list(arrays.traces(self.store, np.unique(counted).tolist())))
        rows, at = self.rows_of(found["run"], counted)
        problem = self.runs.problem.to_numpy()[rows]
        return pd.DataFrame(
            {
                "row": rows,
                "problem": problem,
                "config": self.runs.config.to_numpy()[rows],
                "evaluations": found["evaluations"][at],
                "seconds": found["seconds"][at],
                "cost": self.sign[problem] * found["objective"][at],
            },
            copy=False,
        )

    @staticmethod
    def rows_of(sorted_ids: Any, ids: pd.Series) -> tuple[Any, Any]:
        """For each of `ids` in turn: its index, and the places where it stands in `sorted_ids`."""
        first, last = (np.searchsorted(sorted_ids, ids, side) for side in ("left", "right"))
        counts = last - first
        at = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        return np.repeat(ids.index.to_numpy(), counts), at


def listed(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def significant_digits(values: Vector) -> Vector:
    """Rounded to about 12 digits, so that sums made in another order still tie."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**40) / 2**40, exponent)
