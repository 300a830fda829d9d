"""Searches one solver entry's settings with Optuna's tree-structured Parzen estimator (TPE).

A candidate is a configuration that takes part in a tuning, and is known by its key. Optuna sees it as
a point, which has a position from 0 to 1 for each range of the entry and an index for each list.
"""

import random
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from algorithms.core.errors import InputError, missing_extra
from algorithms.core.parameters.signature import REQUIRED
from runner.plan.grids.conditions import Setting
from runner.plan.solvers.group import SolverGroup
from storage.records import ConfigRecord, ProblemRecord

try:
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
except ImportError:
    raise missing_extra("tuning", "tune") from None

Point = dict[str, Any]

_ATTEMPTS_PER_CANDIDATE = 10
_TPE_ATTEMPTS_PER_CANDIDATE = 3
_STAND_IN_ATTEMPTS = 1000


class EntrySearch:
    """Proposes the candidates of one solver entry.

    Args:
        group: The entry's solver and its space of settings.
        problems: All the tuning's problems.
        seed: The tuning's seed.
        records: The candidates of all entries by their keys, to which it adds its own.

    Attributes:
        group: As given.
        tuned: The names of the parameters that are searched.
        without_default: Those of them that have no default. Their middle values stand in.
        defaults: The candidate with the solver's defaults.
        defaults_excluded: Whether `exclude` rules that out, so that a random one stands in.
        keys: The keys of the entry's candidates so far.
    """

    def __init__(
        self,
        group: SolverGroup,
        problems: Sequence[ProblemRecord],
        seed: int,
        records: dict[str, ConfigRecord],
    ) -> None:
        self.group = group
        self._space = group.space
        self._problems = problems
        self._seed = seed
        self._records = records
        self._points: dict[str, Point] = {}
        self._lists = {
            name: sorted(values) if _are_numbers(values) else values
            for name, values in sorted(self._space.axes.items())
            if len(values) > 1
        }
        self._distributions = self._optuna_distributions()
        self.tuned = list(self._distributions)
        self.without_default = [name for name in self.tuned if self._default(name) is REQUIRED]
        defaults = self._config_unless_excluded(self._default_setting())
        self.defaults_excluded = defaults is None
        self.defaults = defaults or self._random_config()
        self.keys = {self.defaults.key}
        records.setdefault(self.defaults.key, self.defaults)

    def propose(self, count: int, scores: Mapping[str, float]) -> list[str]:
        """Return the keys of up to `count` new candidates, given the `scores` of earlier ones."""
        new: list[str] = []
        seed = (self._seed + len(self._records)) % 2**32
        with _quiet_optuna():
            study = self._study(scores, seed)
            for attempt in range(_ATTEMPTS_PER_CANDIDATE * count):
                if attempt == _TPE_ATTEMPTS_PER_CANDIDATE * count:  # it keeps to those it has tried
                    study.sampler = optuna.samplers.RandomSampler(seed)
                point = study.ask(self._distributions).params
                config = self._config_unless_excluded(self._setting_at(point))
                if not config:
                    continue
                self.keys.add(config.key)
                self._points.setdefault(config.key, point)
                if config.key not in self._records:
                    self._records[config.key] = config
                    new.append(config.key)
                if len(new) == count:
                    break
        return new

    def _study(self, scores: Mapping[str, float], seed: int) -> optuna.Study:
        """Make a study that knows all the scores. They shift as races go on, so none is kept."""
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
        study = optuna.create_study(sampler=sampler)
        for key, point in self._points.items():
            if key in scores:
                trial = optuna.trial.create_trial(
                    params=point, distributions=self._distributions, value=scores[key]
                )
                study.add_trial(trial)
        return study

    def _optuna_distributions(self) -> dict[str, Any]:
        distributions: dict[str, Any] = {
            name: FloatDistribution(0, 1) for name in self._space.ranges
        }
        for name, values in self._lists.items():
            if _are_numbers(values):  # neighbours in the sorted list are likely to do alike
                distributions[name] = IntDistribution(0, len(values) - 1)
            else:
                distributions[name] = CategoricalDistribution(range(len(values)))
        return distributions

    def _default(self, name: str) -> Any:
        return self.group.parameters.find(name).stored_default

    def _default_setting(self) -> Setting:
        middle: Point = dict.fromkeys(self._space.ranges, 0.5)
        middle |= {name: len(values) // 2 for name, values in self._lists.items()}
        setting = self._setting_at(middle)
        for name in self.tuned:
            if name not in self.without_default:
                setting[name] = self._default(name)
        return setting

    def _random_config(self) -> ConfigRecord:
        rng = random.Random(self._seed)
        for _ in range(_STAND_IN_ATTEMPTS):
            point: Point = {name: rng.random() for name in self._space.ranges}
            point |= {name: rng.randrange(len(values)) for name, values in self._lists.items()}
            if config := self._config_unless_excluded(self._setting_at(point)):
                return config
        raise InputError(f"exclude leaves next to nothing of {self.group.label} to tune")

    def _setting_at(self, point: Point) -> Setting:
        fixed = {name: values[0] for name, values in self._space.axes.items()}
        from_lists = {name: values[point[name]] for name, values in self._lists.items()}
        from_ranges = self._space.sample_at([point[name] for name in self._space.ranges])
        return self._space.defaults | fixed | from_lists | from_ranges

    def _config_unless_excluded(self, setting: Setting) -> ConfigRecord | None:
        """Every candidate meets every problem, so one that is excluded on any is out."""
        setting = self._space.conditions.with_inactive_reset(setting)
        if self._space.conditions.excludes(setting):
            return None
        if any(self.group.excludes(setting, problem) for problem in self._problems):
            return None
        return self.group.config(setting)


def _are_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            yield
    finally:
        optuna.logging.set_verbosity(before)
