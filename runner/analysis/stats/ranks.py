"""Textbook rank tests, effect sizes and confidence intervals, on plain arrays.

The samples are costs of two configurations, a and b, so lower is better and infinity is worst.
A *lead* is how much better a is than b on one problem. Bootstraps use fixed seeds, so the same data
always give the same interval.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from algorithms.core.problem import Vector

MAX_EXACT = 50
"""With more values than this, a p comes from the normal approximation."""

_HUGE = 1e300
"""It stands in for infinity, which cannot be subtracted from itself."""
_NEGLIGIBLE = 1e-190
"""A lead below this was only put there to break a tie."""
_RESAMPLES = 999
"""How many resamples the bootstrap draws. With 999, the 2.5% and 97.5% points fall on whole
places."""
_ENDS = [24, 974]
"""The places of the 2.5% and 97.5% points among the sorted resamples."""
_MAX_RESAMPLED = 300
"""If the smaller sample has more values than this, both are thinned in proportion for the
bootstrap."""


class Contrast(NamedTuple):
    """How far a is ahead of b. Each `_low` and `_high` is an end of a 95% bootstrap interval.

    `wins`, `ties` and `losses` are a's. `effect` is the rank-biserial correlation: 1 if a always
    wins, -1 if b does. `difference` is a's median lead, or how much lower its median is.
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
    """Return the p-values after Holm's correction. Of more `tests` than these, the rest count as 1."""
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    remaining = (tests or len(p)) - np.arange(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * remaining)
    return np.minimum(adjusted, 1)


def friedman(ranks: Vector) -> tuple[float, float]:
    """Return Friedman's chi-square and p for ranks of problems by configurations, allowing for ties."""
    centred = ranks - (ranks.shape[1] + 1) / 2
    if not centred.any():
        return 0.0, 1.0
    statistic = (ranks.shape[1] - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return float(statistic), float(special.chdtrc(ranks.shape[1] - 1, statistic))


def paired(lead: Vector) -> Contrast:
    """Measure a's lead over problems, from its lead on each. The effect leaves out leads of 0."""
    lead = _finite(lead)
    count = len(lead)
    lead = lead[np.lexsort((lead, np.abs(lead)))]  # by size, whatever the order of the problems
    estimate = _effect_and_median(lead, np.arange(count)[np.newaxis])[:, 0]
    ends = np.full((2, 2), np.nan)
    if count > 1:
        ends = _interval_ends(_effect_and_median(lead, _resamples(count)))
    wins, ties, losses = int((lead > 0).sum()), int((lead == 0).sum()), int((lead < 0).sum())
    return Contrast(wins, ties, losses, *_flattened(estimate, ends))


def _effect_and_median(lead: Vector, resamples: Any) -> Vector:
    """Return a row of effects and a row of median leads, with a column for each resample.

    `lead` is sorted by absolute size, and a resample is a row of places in it. So ranks follow
    from how often each place was drawn, which is much quicker than ranking every row.
    """
    count = len(lead)
    offsets = np.arange(len(resamples))[:, np.newaxis] * count
    draws = np.bincount((offsets + resamples).ravel(), minlength=resamples.size).reshape(-1, count)
    sizes, starts = np.unique(np.abs(lead), return_index=True)
    draws_of_size = np.where(sizes > 0, np.add.reduceat(draws, starts, axis=1), 0)
    rank_of_size = draws_of_size.cumsum(axis=1) - (draws_of_size - 1) / 2
    net_wins_of_size = np.add.reduceat(draws * np.sign(lead), starts, axis=1)
    signed_ranks = (net_wins_of_size * rank_of_size).sum(axis=1)
    effect = signed_ranks / np.maximum((draws_of_size * rank_of_size).sum(axis=1), 1)
    drawn = np.sort(lead[resamples], axis=1)
    median = drawn[:, (count - 1) // 2] / 2 + drawn[:, count // 2] / 2
    return np.array([effect, median])


def signed_rank(lead: Vector) -> tuple[float, float]:
    """Return the p of Wilcoxon's signed-rank test on these leads, and the rank-biserial correlation.

    SciPy's exact test takes seconds once there are a dozen leads with ties.
    """
    lead = _finite(lead[lead != 0])
    ranks = midranks(np.abs(lead))
    won, total = ranks[lead > 0].sum(), ranks.sum()
    least = min(won, total - won)
    if len(lead) > MAX_EXACT:
        p = 2 * special.ndtr((least - total / 2) / np.sqrt((ranks**2).sum() / 4))
    else:
        # ways[s] counts the choices of signs whose ranks add up to s / 2. Doubled, ranks are whole.
        ways = np.zeros(round(2 * total) + 1)
        ways[0] = 1
        for doubled in (2 * ranks).round().astype(int):
            ways[doubled:] = ways[doubled:] + ways[:-doubled]
        p = 2 * ways[: round(2 * least) + 1].sum() / ways.sum()
    return min(1.0, float(p)), float((2 * won - total) / max(total, 1))


def midranks(values: Vector) -> Vector:
    """Return the values' ranks, from 1 up. Equal values share the mean of theirs."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[place]


def unpaired(a: Vector, b: Vector, value_of: Callable[[Any], Vector] = np.asarray) -> Contrast:
    """Measure a's lead from two sets of runs. Wins, ties and losses are shares of all pairs.

    Where a and b are only places in an order, `value_of` gives the values to take medians of.
    """
    from scipy import stats  # slow to load, and needed for one problem only

    a, b = _finite(a), np.sort(_finite(b))

    def effect_and_difference(a: Vector, b: Vector, axis: int = -1) -> Vector:
        n, m = a.shape[axis], b.shape[axis]
        ranks = stats.rankdata(np.concatenate([a, b], axis), axis=axis)
        u = ranks[..., n:].sum(axis) - m * (m + 1) / 2
        ours, theirs = (np.median(_finite(value_of(sample)), axis) for sample in (a, b))
        return np.array([2 * u / (n * m) - 1, theirs - ours])

    lost = np.searchsorted(b, a, "left").mean() / len(b)
    not_won = np.searchsorted(b, a, "right").mean() / len(b)
    return Contrast(1 - not_won, not_won - lost, lost, *_bootstrapped(effect_and_difference, a, b))


@lru_cache(maxsize=4096)
def mann_whitney(n: int, m: int, u: int) -> float:
    """Return the exact p of samples of n and m values without ties, if the first is above in u pairs."""
    from scipy import stats

    above = np.clip(u - m * np.arange(n), 0, m)  # any sample with that count will do
    return float(stats.mannwhitneyu(above - 0.5, np.arange(m), method="exact").pvalue)


def least_p(n: Any, m: Any) -> float:
    """Return the chance that one of two samples of sizes n and m lies wholly to one side of the other.

    With arrays of sizes, one for each problem, it is the chance of the same side on them all.
    """
    ways = special.gammaln(n + m + 1) - special.gammaln(n + 1) - special.gammaln(m + 1)
    return min(1.0, 2 * float(np.exp(-np.sum(ways))))


def mean_interval(values: Vector) -> tuple[float, float]:
    """Return Student's 95% interval for the mean. A bootstrap one is too narrow for a few values."""
    if len(values) < 2:
        return np.nan, np.nan
    half = special.stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)


def slope_interval(x: Vector, y: Vector) -> tuple[float, float, float]:
    """Return the least-squares slope, the intercept and half the slope's 95% interval (NaN for 2 points)."""
    from scipy import stats

    fit = stats.linregress(x, y)
    return fit.slope, fit.intercept, special.stdtrit(len(x) - 2, 0.975) * fit.stderr


@lru_cache(maxsize=4)
def _resamples(size: int, sample: int = 0) -> Any:
    """Return a row of random places for each resample. `sample` is the seed, so that two samples differ."""
    return np.random.default_rng(sample).integers(size, size=(_RESAMPLES, size))


def _finite(values: Vector) -> Vector:
    return np.clip(values, -_HUGE, _HUGE)


def _bootstrapped(measures: Callable[..., Vector], *samples: Vector) -> list[float]:
    """Return each number that `measures` gives for the samples, followed by the ends of its interval."""
    estimate = measures(*samples)
    ends = np.full((2, len(estimate)), np.nan)
    if min(map(len, samples)) > 1:
        rng = np.random.default_rng(0)
        # Large samples are bootstrapped m out of n: the spread shrinks with the root of the size.
        share = min(1.0, _MAX_RESAMPLED / min(map(len, samples)))
        parts = [rng.permutation(s)[: round(share * len(s))] for s in samples]
        drawn = [part[_resamples(len(part), number)] for number, part in enumerate(parts)]
        ends = _interval_ends(measures(*drawn))
        if share < 1:
            ends = estimate + (ends - measures(*parts)) * np.sqrt(share)
    return _flattened(estimate, ends)


def _interval_ends(resampled: Vector) -> Vector:
    """From a row of resampled values for each measure, return a row of low ends and one of high ends."""
    return np.sort(resampled, axis=1)[:, _ENDS].T


def _flattened(estimate: Vector, ends: Vector) -> list[float]:
    """Return each estimate followed by its ends, with the stand-ins turned back into 0 and infinity."""
    numbers = np.vstack([estimate, ends]).T.ravel()
    numbers[np.abs(numbers) < _NEGLIGIBLE] = 0
    return np.where(np.abs(numbers) > _HUGE / 1e6, np.copysign(np.inf, numbers), numbers).tolist()
