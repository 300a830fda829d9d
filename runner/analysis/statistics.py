"""Tests, effect sizes and intervals for two samples of costs. Lower is better; infinity is worst."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from algorithms.core.problem import Vector

_HUGE = 1e300
_RESAMPLES = 999
_MAX_RESAMPLED = 300


class Contrast(NamedTuple):
    """`effect` is the rank-biserial correlation: 1 if a always wins, -1 if b does.

    `difference` is how much lower a's median is. The intervals are 95% bootstrap intervals.
    """

    wins: float
    ties: float
    losses: float
    p: float
    effect: float
    effect_low: float
    effect_high: float
    difference: float
    difference_low: float
    difference_high: float


def holm(p: Vector) -> Vector:
    """Holm's step-down adjustment."""
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def friedman(ranks: Vector) -> tuple[float, float]:
    """Chi-square and p for a problems x configurations table; NaN for fewer than three."""
    if ranks.shape[1] < 3:
        return np.nan, np.nan
    if (ranks == ranks[:, :1]).all():
        return 0.0, 1.0
    statistic, p = stats.friedmanchisquare(*ranks.T)
    return float(statistic), float(p)


def paired(a: Vector, b: Vector) -> Contrast:
    """Wilcoxon's signed-rank test, one pair per problem. Tied pairs are left out."""
    lead = _finite(b) - _finite(a)
    decided = lead[lead != 0]
    p = stats.wilcoxon(decided).pvalue if len(decided) > 1 else 1.0

    def measures(lead: Vector, axis: int = -1) -> Vector:
        ties = (lead == 0).sum(axis, keepdims=True)
        ranks = np.where(lead == 0, 0, stats.rankdata(np.abs(lead), axis=axis) - ties)
        effect = (np.sign(lead) * ranks).sum(axis) / np.maximum(ranks.sum(axis), 1)
        return np.array([effect, np.median(lead, axis)])

    counts = int((lead > 0).sum()), int((lead == 0).sum()), int((lead < 0).sum())
    return Contrast(*counts, float(p), *_with_intervals(measures, lead))


def unpaired(a: Vector, b: Vector) -> Contrast:
    """The Mann-Whitney test on two sets of seeds. Wins, ties and losses are shares of all pairs."""
    a, b = _finite(a), np.sort(_finite(b))

    def measures(a: Vector, b: Vector, axis: int = -1) -> Vector:
        n, m = a.shape[axis], b.shape[axis]
        ranks = stats.rankdata(np.concatenate([a, b], axis), axis=axis)
        u = ranks[..., n:].sum(axis) - m * (m + 1) / 2
        return np.array([2 * u / (n * m) - 1, np.median(b, axis) - np.median(a, axis)])

    below, up_to = (np.searchsorted(b, a, side).mean() / len(b) for side in ("left", "right"))
    return Contrast(
        1 - up_to, up_to - below, below, mann_whitney(a, b), *_with_intervals(measures, a, b)
    )


def mann_whitney(a: Vector, b: Vector) -> float:
    if min(a.min(), b.min()) == max(a.max(), b.max()):
        return 1.0
    return float(stats.mannwhitneyu(_finite(a), _finite(b)).pvalue)


def mean_interval(values: Vector) -> tuple[float, float]:
    _, low, high = _with_intervals(lambda x, axis=-1: np.array([x.mean(axis)]), values)
    return low, high


def _finite(values: Vector) -> Vector:
    return np.clip(values, -_HUGE, _HUGE)


def _with_intervals(measures: Callable[..., Vector], *samples: Vector) -> list[float]:
    """Each measure, then the ends of its interval."""
    estimate = measures(*samples)
    ends = np.full((2, len(estimate)), np.nan)
    if min(map(len, samples)) > 1:
        rng = np.random.default_rng(0)
        # Large samples are bootstrapped m out of n: the spread shrinks with the root of the size.
        share = min(1.0, _MAX_RESAMPLED / min(map(len, samples)))
        parts = [rng.permutation(s)[: round(share * len(s))] for s in samples]
        with np.errstate(over="ignore", invalid="ignore"):
            found = stats.bootstrap(
                parts,
                measures,
                n_resamples=_RESAMPLES,
                vectorized=True,
                method="percentile",
                rng=rng,
            )
        ends = np.array(found.confidence_interval)
        if share < 1:
            ends = estimate + (ends - measures(*parts)) * np.sqrt(share)
    table = np.vstack([estimate, ends]).T.ravel()
    return np.where(np.abs(table) > _HUGE / 1e6, np.copysign(np.inf, table), table).tolist()
