"""The results that a tuning has asked for so far, and what they say of each candidate."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from algorithms.core.problem import Vector
from runner.analysis.cells.measures import Measure
from runner.analysis.stats.ranks import friedman

_ALPHA = 0.05


class Pair(NamedTuple):
    """A problem's key and a seed, on which candidates meet."""

    problem: str
    seed: int


class Trial(NamedTuple):
    """One run of a candidate."""

    config: str
    pair: Pair


class Merit(NamedTuple):
    """Less is better, field by field, as runner.analysis.cells.measures defines them."""

    tier: int
    value: float


class Scores(dict[Trial, Merit]):
    """Each trial's merit. Candidates are ordered by their ranks, unless the measure is a mean."""

    measure: Measure | None = None
    """Known once there is a result."""

    @property
    def by_mean(self) -> bool:
        """Whether the measure is a mean, which ranks would mislead about: they ignore a rare disaster."""
        return bool(self.measure and self.measure.mean)

    def ranks(self, configs: Sequence[str], pairs: Sequence[Pair]) -> Vector:
        """A row for each pair."""
        return np.array([_ranked([self[Trial(c, pair)] for c in configs]) for pair in pairs])

    def survivors(self, configs: Sequence[str], pairs: Sequence[Pair]) -> list[str]:
        """Best first, without those that Friedman's test and Conover's comparison find worse."""
        ranks = self.ranks(configs, pairs)
        (n, k), sums = ranks.shape, ranks.sum(axis=0)
        order, margin = np.argsort(sums, kind="stable"), math.inf
        if self.measure and self.by_mean:
            values = pd.DataFrame([[self[Trial(c, pair)].value for c in configs] for pair in pairs])
            order = np.lexsort((sums, self.measure.average(values)))
        if n > 1 and friedman(ranks)[1] < _ALPHA:
            freedom = (n - 1) * (k - 1)
            variance = max(0.0, 2 * (n * (ranks**2).sum() - (sums**2).sum()) / freedom)
            margin = stats.t.isf(_ALPHA / 2, freedom) * math.sqrt(variance)
        return [configs[i] for i in order if sums[i] - sums[order[0]] <= margin]

    def estimates(self) -> dict[str, tuple[float, float]]:
        """Each candidate's score and its standard error, comparable though they met other pairs.

        A run's quantile among all on its problem, or its value if the measure is a mean, is fitted
        as a candidate's effect plus a pair's.
        """
        if not self:
            return {}
        by_problem = defaultdict(list)
        for trial in self:
            by_problem[trial.pair.problem].append(trial)
        trials = [trial for group in by_problem.values() for trial in group]
        score = np.concatenate([self._fitted(group) for group in by_problem.values()])
        configs, config = np.unique([t.config for t in trials], return_inverse=True)
        _, pair = np.unique([str(t.pair) for t in trials], return_inverse=True)
        met, effect = np.bincount(config), np.zeros(len(configs))
        for _round in range(30):
            luck = np.bincount(pair, score - effect[config]) / np.bincount(pair)
            effect = np.bincount(config, score - luck[pair]) / met
        noise = (score - luck[pair] - effect[config]).std()
        return {
            str(c): (e, noise / math.sqrt(n)) for c, e, n in zip(configs, effect, met, strict=True)
        }

    def leaders(self, count: int) -> list[str]:
        """Cautiously: a few lucky runs do not displace a well-tried candidate."""
        estimates = self.estimates()
        return sorted(estimates, key=lambda config: sum(estimates[config]))[:count]

    def _fitted(self, trials: Sequence[Trial]) -> Vector:
        """What `estimates` fits, for the trials of one problem."""
        merits = [self[trial] for trial in trials]
        if not (self.measure and self.by_mean):
            return (_ranked(merits) - 0.5) / len(merits)
        values = np.array([merit.value for merit in merits])
        return np.log(values + self.measure.shift) if self.measure.shift else values


def _ranked(merits: Sequence[Merit]) -> Vector:
    place = {merit: i for i, merit in enumerate(sorted(set(merits)))}
    return stats.rankdata([place[merit] for merit in merits])
