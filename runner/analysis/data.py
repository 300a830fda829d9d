"""Sweeps in memory, in the form that every analysis starts from."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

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
DEFAULT_TARGET_GAP = 0.01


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

    @classmethod
    def load(cls, store: Store, sweeps: list[Record]) -> "SweepData":
        problems: dict[str, Record] = {}
        configs: list[Record] = []
        frames = []
        for sweep in sweeps:
            own = queries.problems(store, sweep["id"])
            problems |= {p["key"]: p for p in own if p["key"] not in problems}
            places = {key: place for place, key in enumerate(problems)}
            runs = arrays.runs(store, sweep["id"])
            runs["problem"] = np.array([places[p["key"]] for p in own])[runs["problem"]]
            runs["config"] += len(configs)
            configs += [c | {"sweep": sweep["name"]} for c in queries.configs(store, sweep["id"])]
            frames.append(pd.DataFrame(runs))
        runs = pd.concat(frames, ignore_index=True)
        data = cls(store, sweeps, list(problems.values()), name_configs(configs), runs)
        counts = (runs.status == DONE) & (runs.violation == 0)
        cost = np.where(counts, data.sign[runs.problem] * runs.objective, np.inf)
        runs["cost"] = np.where(runs.status == PENDING, np.nan, cost)
        return data

    def only(self, keep: Any) -> "SweepData":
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

    def ended(self) -> "SweepData":
        if (self.runs.status == PENDING).all():
            raise InputError(f"no run of '{self.name}' has ended yet")
        return (
            self.only(self.runs.status != PENDING) if (self.runs.status == PENDING).any() else self
        )

    @property
    def name(self) -> str:
        return " + ".join(sweep["name"] for sweep in self.sweeps)

    @property
    def target_gap(self) -> float:
        """What counts as success unless the user says otherwise."""
        return json.loads(self.sweeps[0]["budget"]).get("target_gap", DEFAULT_TARGET_GAP)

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
    def medians(self) -> Vector:
        """The median cost, by problem and configuration."""
        shape = len(self.problems), len(self.configs)
        cell = self.runs.problem * shape[1] + self.runs.config
        return group_quantiles(cell, self.runs.cost, shape[0] * shape[1], [0.5]).reshape(shape)

    @cached_property
    def ranks(self) -> Vector:
        """Of the medians within each problem. Ties share their mean rank; NaN without runs."""
        return pd.DataFrame(significant_digits(self.medians)).rank(axis=1).to_numpy()

    @cached_property
    def order(self) -> Any:
        """The configurations, best mean rank first."""
        return np.argsort(pd.DataFrame(self.ranks).mean().to_numpy(), kind="stable")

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


def relative(cost: Any, reference: Any) -> Any:
    """The gap, as the results view defines it."""
    with np.errstate(over="ignore"):
        return (cost - reference) / np.where(reference == 0, 1, np.abs(reference))


def significant_digits(values: Vector) -> Vector:
    """Rounded to about 12 digits, so that sums made in another order still tie."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**40) / 2**40, exponent)
