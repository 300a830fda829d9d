"""New configurations, proposed by Optuna's tree-structured Parzen estimator."""

import random
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle, islice
from typing import Any

from algorithms.core.errors import InputError, missing_extra
from algorithms.core.parameters.signature import REQUIRED
from runner.plan.solvers import SolverGroup
from storage.records import ConfigRecord, ProblemRecord

try:
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
except ImportError:
    raise missing_extra("tuning", "tune") from None

Point = dict[str, Any]
"""A place from 0 to 1 in each range, and an index into each list."""
_ATTEMPTS = 10


class Candidates:
    """Those of all the solver entries."""

    def __init__(
        self, groups: Sequence[SolverGroup], problems: Sequence[ProblemRecord], seed: int
    ) -> None:
        self.records: dict[str, ConfigRecord] = {}
        self.entries = [Entry(group, problems, seed, self.records) for group in groups]
        if len(groups) == 1 and not self.entries[0].tuned:
            raise InputError(
                "there is nothing to tune. Give a parameter a list, or a range such as { log = [0.1, 10] }."
            )
        self.defaults = list(dict.fromkeys(entry.defaults.key for entry in self.entries))
        self._turns = cycle([entry for entry in self.entries if entry.tuned])

    def entry_of(self, key: str) -> "Entry":
        """The entry that the candidate with this key came from."""
        return next(entry for entry in self.entries if key in entry.keys)

    def propose(self, count: int, scores: Mapping[str, float]) -> list[str]:
        """The keys of up to `count` new ones. Half go to the leader's entry; the others take turns."""
        if len(self.entries) == 1:
            return self.entries[0].propose(count, scores)
        leader = (
            [self.entry_of(min(scores, key=scores.__getitem__))] * (count // 2) if scores else []
        )
        found: list[str] = []
        for entry in [*leader, *islice(self._turns, count * len(self.entries))]:
            found += entry.propose(1, scores) if entry.tuned else []
            if len(found) == count:
                break
        return found


class Entry:
    """The candidates of one solver entry."""

    def __init__(
        self,
        group: SolverGroup,
        problems: Sequence[ProblemRecord],
        seed: int,
        records: dict[str, ConfigRecord],
    ) -> None:
        """It adds its candidates to `records`."""
        self.group, self._seed, space = group, seed, group.space
        self._problems, self.records = problems, records
        self._points: dict[str, Point] = {}
        self._axes: dict[str, Any] = {name: FloatDistribution(0, 1) for name in space.ranges}
        self._lists = {
            name: _ordered(values) for name, values in sorted(space.axes.items()) if len(values) > 1
        }
        for name, values in self._lists.items():
            size = len(values)
            self._axes[name] = (
                IntDistribution(0, size - 1)
                if _numeric(values)
                else CategoricalDistribution(range(size))
            )
        self.tuned = list(self._axes)
        middle = dict.fromkeys(space.ranges, 0.5) | {n: len(v) // 2 for n, v in self._lists.items()}
        own = {name: group.parameters.find(name).stored_default for name in self._axes}
        self.without_default = [name for name, value in own.items() if value is REQUIRED]
        given = {name: value for name, value in own.items() if value is not REQUIRED}
        defaults, rng = self._allowed(self._setting(middle) | given), random.Random(seed)
        self.defaults_excluded = defaults is None
        for _ in range(1000):
            point = {n: rng.random() for n in space.ranges}
            point |= {n: rng.randrange(len(v)) for n, v in self._lists.items()}
            if defaults := defaults or self._allowed(self._setting(point)):
                break
        else:
            raise InputError(f"exclude leaves next to nothing of {group.label} to tune")
        self.defaults, self.keys = defaults, {defaults.key}
        records.setdefault(defaults.key, defaults)

    def propose(self, count: int, scores: Mapping[str, float]) -> list[str]:
        """The keys of up to `count` new ones. Scores shift as races go on, so all are told anew."""
        found: list[str] = []
        seed = (self._seed + len(self.records)) % 2**32
        with _quiet():
            study = optuna.create_study(
                sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
            )
            study.add_trials(
                optuna.trial.create_trial(params=point, distributions=self._axes, value=scores[key])
                for key, point in self._points.items()
                if key in scores
            )
            for attempt in range(_ATTEMPTS * count):
                if attempt == 3 * count:  # it keeps to the ones that have been tried
                    study.sampler = optuna.samplers.RandomSampler(seed)
                point = study.ask(self._axes).params
                if not (config := self._allowed(self._setting(point))):
                    continue
                self.keys.add(config.key)
                self._points.setdefault(config.key, point)
                if config.key not in self.records:
                    self.records[config.key] = config
                    found.append(config.key)
                if len(found) == count:
                    break
        return found

    def _allowed(self, setting: dict[str, Any]) -> ConfigRecord | None:
        """Every candidate meets every problem, so one that is excluded on any is out."""
        conditions = self.group.space.conditions
        setting = conditions.resolved(setting)
        if conditions.excludes(setting) or any(
            self.group.excludes(setting, p) for p in self._problems
        ):
            return None
        return self.group.config(setting)

    def _setting(self, point: Point) -> dict[str, Any]:
        space = self.group.space
        fixed = {name: values[0] for name, values in space.axes.items()}
        chosen = {name: values[point[name]] for name, values in self._lists.items()}
        return (
            space.defaults
            | fixed
            | chosen
            | space.sample_at([point[name] for name in space.ranges])
        )


def _numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _ordered(values: list[Any]) -> list[Any]:
    return sorted(values) if _numeric(values) else values


@contextmanager
def _quiet() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            yield
    finally:
        optuna.logging.set_verbosity(before)
