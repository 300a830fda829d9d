"""The results that a tuning has asked for so far, and what they say of each candidate."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from algorithms.core.problem import Vector

_ALPHA = 0.05


class Pair(NamedTuple):
    problem: str
    seed: int


class Trial(NamedTuple):
    config: str
    pair: Pair


class Merit(NamedTuple):
    """Less is better, field by field, as runner.analysis.measures defines them."""

    tier: int
    value: float


class Scores(dict[Trial, Merit]):
    def ranks(self, configs: Sequence[str], pairs: Sequence[Pair]) -> Vector:
        """A row for each pair."""
        return np.array([_ranked([self[Trial(c, pair)] for c in configs]) for pair in pairs])

    def survivors(self, configs: Sequence[str], pairs: Sequence[Pair]) -> list[str]:
        """Best first, without those that Friedman's test and Conover's comparison find worse."""
        ranks = self.ranks(configs, pairs)
        (n, k), sums = ranks.shape, ranks.sum(axis=0)
        order, margin = np.argsort(sums, kind="stable"), math.inf
        spread = (ranks**2).sum() - n * k * (k + 1) ** 2 / 4
        if n > 1 and spread > 0:
            statistic = (k - 1) * ((sums - n * (k + 1) / 2) ** 2).sum() / spread
            if stats.chi2.sf(statistic, k - 1) < _ALPHA:
                freedom = (n - 1) * (k - 1)
                variance = max(0.0, 2 * (n * (ranks**2).sum() - (sums**2).sum()) / freedom)
                margin = stats.t.isf(_ALPHA / 2, freedom) * math.sqrt(variance)
        return [configs[i] for i in order if sums[i] - sums.min() <= margin]

    def estimates(self) -> dict[str, tuple[float, float]]:
        """Each candidate's score and its standard error, comparable though they met other pairs.

        A run's quantile among all on its problem is fitted as a candidate's plus a pair's effect.
        """
        if not self:
            return {}
        by_problem = defaultdict(list)
        for trial in self:
            by_problem[trial.pair.problem].append(trial)
        trials = [trial for group in by_problem.values() for trial in group]
        quantile = np.concatenate(
            [(_ranked([self[t] for t in g]) - 0.5) / len(g) for g in by_problem.values()]
        )
        configs, config = np.unique([t.config for t in trials], return_inverse=True)
        _, pair = np.unique([str(t.pair) for t in trials], return_inverse=True)
        met, effect = np.bincount(config), np.zeros(len(configs))
        for _round in range(30):
            luck = np.bincount(pair, quantile - effect[config]) / np.bincount(pair)
            effect = np.bincount(config, quantile - luck[pair]) / met
        noise = (quantile - luck[pair] - effect[config]).std()
        return {
            str(c): (e, noise / math.sqrt(n)) for c, e, n in zip(configs, effect, met, strict=True)
        }

    def leaders(self, count: int) -> list[str]:
        """Cautiously: a few lucky runs do not displace a well-tried candidate."""
        estimates = self.estimates()
        return sorted(estimates, key=lambda config: sum(estimates[config]))[:count]


def _ranked(merits: Sequence[Merit]) -> Vector:
    place = {merit: i for i, merit in enumerate(sorted(set(merits)))}
    return stats.rankdata([place[merit] for merit in merits])
