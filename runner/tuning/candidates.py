"""New configurations, proposed by Optuna's tree-structured Parzen estimator."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from algorithms.core.errors import InputError, missing_extra
from algorithms.core.parameters import REQUIRED
from runner.plan.solvers import SolverGroup
from storage.records import ConfigRecord

try:
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
except ImportError:
    raise missing_extra("tuning", "tune") from None

Point = dict[str, Any]
"""A place from 0 to 1 in each range, and an index into each list."""
_ATTEMPTS = 10


class Candidates:
    def __init__(self, group: SolverGroup, seed: int) -> None:
        self._group, self._seed, space = group, seed, group.space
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
        if not self._axes:
            raise InputError(
                "there is nothing to tune. Give a parameter a list, or a range such as { log = [0.1, 10] }."
            )
        self.tuned = list(self._axes)
        middle = dict.fromkeys(space.ranges, 0.5) | {n: len(v) // 2 for n, v in self._lists.items()}
        own = {name: group.solver.parameters.find(name).stored_default for name in self._axes}
        self.without_default = [name for name, value in own.items() if value is REQUIRED]
        self.defaults = group.config(
            self._setting(middle) | {n: v for n, v in own.items() if v is not REQUIRED}
        )
        self.records: dict[str, ConfigRecord] = {self.defaults.key: self.defaults}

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
                config = self._group.config(self._setting(point))
                self._points.setdefault(config.key, point)
                if config.key not in self.records:
                    self.records[config.key] = config
                    found.append(config.key)
                if len(found) == count:
                    break
        return found

    def _setting(self, point: Point) -> dict[str, Any]:
        space = self._group.space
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
