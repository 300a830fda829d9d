"""The results that a tuning has asked for so far, and what they say of each candidate.

A candidate is a configuration, known by its key. Candidates are compared on pairs of a problem and a
seed, and a trial is one candidate on one pair. Throughout, lower is better.
"""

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
_FITTING_ROUNDS = 30


class Pair(NamedTuple):
    """A problem's key and a seed, on which candidates meet."""

    problem: str
    seed: int


class Trial(NamedTuple):
    """One run: a candidate's key, and the pair that it runs on."""

    config: str
    pair: Pair


class Merit(NamedTuple):
    """How well a trial did under the tuning's measure.

    The `tier` tells solved runs from feasible, infeasible and failed ones, and the `value` orders
    the runs of a tier.
    """

    tier: int
    value: float


class Estimate(NamedTuple):
    """How good a candidate is on all its trials, and the standard error of that."""

    score: float
    error: float


class Scores(dict[Trial, Merit]):
    """Each trial's merit. Candidates are ordered by their ranks, unless the measure is a mean.

    Attributes:
        measure: The measure that the merits come from; None until there is a result.
    """

    measure: Measure | None = None

    @property
    def by_mean(self) -> bool:
        """Whether the measure is a mean. Ranks would then mislead, as they ignore a rare disaster."""
        return bool(self.measure and self.measure.mean)

    def survivors(self, configs: Sequence[str], pairs: Sequence[Pair]) -> list[str]:
        """Return the candidates best first, without those that these pairs show to be worse."""
        merits = [[self[Trial(config, pair)] for config in configs] for pair in pairs]
        ranks = np.array([_ranks(on_pair) for on_pair in merits])
        rank_sums = ranks.sum(axis=0)
        if self.measure and self.by_mean:
            values = pd.DataFrame([[merit.value for merit in on_pair] for on_pair in merits])
            order = np.lexsort((rank_sums, self.measure.average(values)))  # by the mean first
        else:
            order = np.argsort(rank_sums, kind="stable")
        margin = _critical_difference(ranks)
        return [configs[i] for i in order if rank_sums[i] - rank_sums[order[0]] <= margin]

    def estimates(self) -> dict[str, Estimate]:
        """Return each candidate's estimate. They are comparable, though candidates met other pairs."""
        if not self:
            return {}
        by_problem = defaultdict(list)
        for trial in self:
            by_problem[trial.pair.problem].append(trial)
        trials = [trial for on_problem in by_problem.values() for trial in on_problem]
        scores = np.concatenate([self._as_numbers(each) for each in by_problem.values()])
        return _fit_effects(trials, scores)

    def leaders(self, count: int) -> list[str]:
        """Return the keys of the best `count` candidates, best first.

        Each is taken to be a standard error worse than its score, so that a few lucky runs do not
        displace a well-tried candidate.
        """
        cautious = {key: each.score + each.error for key, each in self.estimates().items()}
        return sorted(cautious, key=lambda key: cautious[key])[:count]

    def _as_numbers(self, trials: Sequence[Trial]) -> Vector:
        """Score one problem's trials by their quantiles, or by their values if the measure is a mean."""
        merits = [self[trial] for trial in trials]
        if not (self.measure and self.by_mean):
            return (_ranks(merits) - 0.5) / len(merits)
        values = np.array([merit.value for merit in merits])
        return np.log(values + self.measure.shift) if self.measure.shift else values


def _ranks(merits: Sequence[Merit]) -> Vector:
    """Rank from 1, with the mean rank for ties."""
    places = {merit: place for place, merit in enumerate(sorted(set(merits)))}
    return stats.rankdata([places[merit] for merit in merits])


def _critical_difference(ranks: Vector) -> float:
    """Return by how much two candidates' sums of ranks may differ by chance, after Conover.

    `ranks` has a row for each pair and a column for each candidate. The result is infinite unless
    Friedman's test finds that the candidates differ at all.
    """
    pairs, candidates = ranks.shape
    candidates_differ = pairs > 1 and friedman(ranks)[1] < _ALPHA
    if not candidates_differ:
        return math.inf
    freedom = (pairs - 1) * (candidates - 1)
    rank_sums = ranks.sum(axis=0)
    variance = max(0.0, 2 * (pairs * (ranks**2).sum() - (rank_sums**2).sum()) / freedom)
    return stats.t.isf(_ALPHA / 2, freedom) * math.sqrt(variance)


def _fit_effects(trials: Sequence[Trial], scores: Vector) -> dict[str, Estimate]:
    """Fit each trial's score as its candidate's effect plus its pair's, and return the former.

    This is least squares, by taking the mean of what each kind of effect leaves to the other in turn.
    """
    configs, config_of_trial = np.unique([trial.config for trial in trials], return_inverse=True)
    _, pair_of_trial = np.unique([str(trial.pair) for trial in trials], return_inverse=True)
    config_effects = np.zeros(len(configs))
    for _round in range(_FITTING_ROUNDS):
        pair_effects = _group_means(scores - config_effects[config_of_trial], pair_of_trial)
        config_effects = _group_means(scores - pair_effects[pair_of_trial], config_of_trial)
    noise = (scores - pair_effects[pair_of_trial] - config_effects[config_of_trial]).std()
    trial_counts = np.bincount(config_of_trial)
    return {
        str(config): Estimate(effect, noise / math.sqrt(count))
        for config, effect, count in zip(configs, config_effects, trial_counts, strict=True)
    }


def _group_means(values: Vector, groups: np.ndarray) -> Vector:
    """Return the mean of the values in each group. `groups` numbers them from 0, with no gaps."""
    return np.bincount(groups, weights=values) / np.bincount(groups)
