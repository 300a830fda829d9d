"""Tests, effect sizes and intervals for two samples of costs. Lower is better; infinity is worst."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from algorithms.core.problem import Vector

_HUGE = 1e300
_RESAMPLES = 999
_ENDS = [24, 974]
_MAX_RESAMPLED = 300
MAX_EXACT = 50


class Contrast(NamedTuple):
    """`effect` is the rank-biserial correlation: 1 if a always wins, -1 if b does.

    `difference` is how much lower a's median is. The intervals are 95% bootstrap intervals.
    """

    wins: float
    ties: float
    losses: float
    effect: float
    effect_low: float
    effect_high: float
    difference: float
    difference_low: float
    difference_high: float


def holm(p: Vector, tests: int | None = None) -> Vector:
    """Holm's step-down adjustment. Of more `tests` than these, the others count as p = 1."""
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * ((tests or len(p)) - np.arange(len(p))))
    return np.minimum(adjusted, 1)


def friedman(ranks: Vector) -> tuple[float, float]:
    """Chi-square and p for a problems x configurations table of ranks, allowing for ties."""
    centred = ranks - (ranks.shape[1] + 1) / 2
    if not centred.any():
        return 0.0, 1.0
    statistic = (ranks.shape[1] - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return float(statistic), float(special.chdtrc(ranks.shape[1] - 1, statistic))


def paired(lead: Vector) -> Contrast:
    """The size of a's lead over problems, from its lead on each. The effect leaves out leads of 0."""
    lead = _finite(lead)
    order = np.lexsort((lead, np.abs(lead)))  # whatever the order of the problems
    sizes, starts = np.unique(np.abs(lead[order]), return_index=True)
    signs = np.sign(lead[order])

    def measures(chosen: Any) -> Vector:
        """From rows of places in `order`; counting spares ranking each row."""
        rows = np.arange(len(chosen))[:, None] * len(lead)
        counts = np.bincount((rows + chosen).ravel(), minlength=rows.size * len(lead))
        counts = counts.reshape(len(chosen), -1)
        equal = np.add.reduceat(counts, starts, axis=1) * (sizes > 0)
        ranks = equal.cumsum(axis=1) - (equal - 1) / 2
        signed = (np.add.reduceat(counts * signs, starts, axis=1) * ranks).sum(axis=1)
        effect = signed / np.maximum((equal * ranks).sum(axis=1), 1)
        drawn = np.sort(lead[order][chosen], axis=1)
        return np.array([effect, drawn[:, (len(lead) - 1) // 2] / 2 + drawn[:, len(lead) // 2] / 2])

    estimate, ends = measures(np.arange(len(lead))[None])[:, 0], np.full((2, 2), np.nan)
    if len(lead) > 1:
        ends = np.sort(measures(_resamples(len(lead))), axis=1)[:, _ENDS].T
    counts = int((lead > 0).sum()), int((lead == 0).sum()), int((lead < 0).sum())
    return Contrast(*counts, *_listed(estimate, ends))


def signed_rank(lead: Vector) -> tuple[float, float]:
    """Wilcoxon's p, and the rank-biserial correlation. SciPy takes seconds over a dozen ties."""
    lead = _finite(lead[lead != 0])
    ranks = midranks(np.abs(lead))
    ours, total = ranks[lead > 0].sum(), ranks.sum()
    least = min(ours, total - ours)
    if len(lead) > MAX_EXACT:
        p = 2 * special.ndtr((least - total / 2) / np.sqrt((ranks**2).sum() / 4))
    else:
        chances = np.zeros(round(2 * total) + 1)
        chances[0] = 1
        for step in (2 * ranks).round().astype(int):  # of each doubled sum of ranks
            chances[step:] = chances[step:] + chances[:-step]
        p = 2 * chances[: round(2 * least) + 1].sum() / chances.sum()
    return min(1.0, float(p)), float((2 * ours - total) / max(total, 1))


def midranks(values: Vector) -> Vector:
    """Ranks from 1 up. Equal values share the mean of theirs."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[place]


def unpaired(a: Vector, b: Vector, value_of: Callable[[Any], Vector] = np.asarray) -> Contrast:
    """The size of a's lead over two sets of seeds. Wins, ties and losses are shares of all pairs.

    Where a and b are only places in an order, `value_of` gives the values to take medians of.
    """
    from scipy import stats  # slow to load, and needed for one problem only

    a, b = _finite(a), np.sort(_finite(b))

    def measures(a: Vector, b: Vector, axis: int = -1) -> Vector:
        n, m = a.shape[axis], b.shape[axis]
        ranks = stats.rankdata(np.concatenate([a, b], axis), axis=axis)
        u = ranks[..., n:].sum(axis) - m * (m + 1) / 2
        ours, theirs = (np.median(_finite(value_of(sample)), axis) for sample in (a, b))
        return np.array([2 * u / (n * m) - 1, theirs - ours])

    below, up_to = (np.searchsorted(b, a, side).mean() / len(b) for side in ("left", "right"))
    return Contrast(1 - up_to, up_to - below, below, *_with_intervals(measures, a, b))


@lru_cache(maxsize=4096)
def mann_whitney(n: int, m: int, u: int) -> float:
    """The exact p of samples of n and m values without ties, where the first is above in u pairs."""
    from scipy import stats

    above = np.clip(u - m * np.arange(n), 0, m)  # any sample with that count will do
    return float(stats.mannwhitneyu(above - 0.5, np.arange(m), method="exact").pvalue)


def least_p(n: Any, m: Any) -> float:
    """The chance that one sample lies wholly to one side of the other; of arrays, in every stratum."""
    ways = special.gammaln(n + m + 1) - special.gammaln(n + 1) - special.gammaln(m + 1)
    return min(1.0, 2 * float(np.exp(-np.sum(ways))))


def mean_interval(values: Vector) -> tuple[float, float]:
    """Student's 95% interval. A bootstrap one is too narrow for a few values."""
    if len(values) < 2:
        return np.nan, np.nan
    half = special.stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)


def slope_interval(x: Vector, y: Vector) -> tuple[float, float, float]:
    """The least-squares slope and intercept, and half the slope's 95% interval; NaN for two points."""
    from scipy import stats

    fit = stats.linregress(x, y)
    return fit.slope, fit.intercept, special.stdtrit(len(x) - 2, 0.975) * fit.stderr


@lru_cache(maxsize=4)
def _resamples(size: int, sample: int = 0) -> Any:
    return np.random.default_rng(sample).integers(size, size=(_RESAMPLES, size))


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
        drawn = [part[_resamples(len(part), number)] for number, part in enumerate(parts)]
        ends = np.sort(measures(*drawn), axis=1)[:, _ENDS].T
        if share < 1:
            ends = estimate + (ends - measures(*parts)) * np.sqrt(share)
    return _listed(estimate, ends)


def _listed(estimate: Vector, ends: Vector) -> list[float]:
    table = np.vstack([estimate, ends]).T.ravel()
    table[np.abs(table) < 1e-190] = 0  # mere tie-breaks
    return np.where(np.abs(table) > _HUGE / 1e6, np.copysign(np.inf, table), table).tolist()
