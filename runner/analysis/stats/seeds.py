"""Is a better than b on these problems? Van Elteren's rank test, with a stratum for each problem."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from algorithms.core.problem import Vector
from runner.analysis.stats.ranks import MAX_EXACT, least_p, mann_whitney

_SUSPICION = 0.2
_ENOUGH_FOR_RANKS = 6


class Sample(NamedTuple):
    """A configuration's observations, sorted by `code`: by problem, and there the best first.

    Problems and seeds are numbered from 0, and `sizes` has the count on each problem. These are
    plain arrays because a large table makes thousands of tests.
    """

    code: Any
    problem: Any
    seed: Any
    tier: Any
    value: Vector
    sizes: Any

    def above(self, other: "Sample") -> Vector:
        """For each observation, half of how many more of the other's are better than are worse."""
        middles = 2 * np.cumsum(other.sizes) - other.sizes
        sides = sum(np.searchsorted(other.code, self.code, side) for side in ("left", "right"))
        return (sides - middles[self.problem]) / 2

    def by_problem(self, values: Vector) -> Any:
        """The sums of a value of each observation."""
        return np.bincount(self.problem, values, len(self.sizes))


class Finding(NamedTuple):
    """The uncorrected p of a test of a against b, and its effect."""

    p: float
    effect: float
    """The rank-biserial correlation: 1 if a always wins, -1 if b does."""
    by_problem: Vector
    """The same on each problem."""


def samples(observations: pd.DataFrame) -> dict[int, Sample]:
    """Each configuration's, from `Cells.observations`."""
    problem, seed = (pd.factorize(observations[key], sort=True)[0] for key in ("problem", "seed"))
    place, tier, value = (observations[key].to_numpy() for key in ("place", "tier", "value"))
    code, found = problem * (place.max() + 1) + place, {}
    for config, rows in observations.groupby("config").indices.items():
        own = rows[np.argsort(code[rows])]
        sizes = np.bincount(problem[own])
        found[config] = Sample(code[own], problem[own], seed[own], tier[own], value[own], sizes)
    return found


def by_seeds(a: Sample, b: Sample) -> Finding:
    """Test a against b. On one problem this is the Mann-Whitney test."""
    n, m = a.sizes, b.sizes
    weight, behind = 1 / (n + m + 1), a.above(b)
    ranks = a.above(a) + behind, b.above(b) + b.above(a)
    lead = -a.by_problem(behind)
    squares = a.by_problem(ranks[0] ** 2) + b.by_problem(ranks[1] ** 2)
    total = float((weight * lead).sum().round(12))
    if not squares.any():
        p = 1.0
    elif len(n) == 1 and n[0] + m[0] <= MAX_EXACT and len({*a.code, *b.code}) == n[0] + m[0]:
        p = mann_whitney(int(n[0]), int(m[0]), round(n[0] * m[0] / 2 - abs(lead[0])))
    else:
        p = _normal_p(total, n, m, squares)
        scaled = ranks[0] * weight[a.problem], ranks[1] * weight[b.problem]
        if len(n) > 1 and _share_luck((a, b), scaled):
            p = max(p, _whole_seeds(a, b, scaled, total))
    return Finding(p, total / float((weight * n * m / 2).sum()), 2 * lead / (n * m))


def best_p(n: Any, m: Any) -> float:
    """With these numbers of seeds on each problem, if every run of a beat every run of b."""
    if len(n) == 1 and n[0] + m[0] <= MAX_EXACT:
        return least_p(n, m)
    size = (n + m).astype(float)
    return _normal_p(float((n * m / 2 / (size + 1)).sum()), n, m, size * (size**2 - 1) / 12)


def _normal_p(total: float, n: Any, m: Any, squares: Vector) -> float:
    size, varied = (n + m).astype(float), squares > 0
    variance = (n * m / (size * (size - 1)) * squares / (size + 1) ** 2).sum()
    continuity = 0.5 / (size[varied].min() + 1)
    p = 2 * special.ndtr(-max(abs(total) - continuity, 0) / np.sqrt(variance))
    return max(float(p), least_p(n[varied], m[varied]))


def _share_luck(pair: tuple[Sample, Sample], ranks: tuple[Vector, Vector]) -> bool:
    """Whether a seed that is lucky on one problem tends to be so on others, by an F test."""
    between = total = 0.0
    seeds = rest = 0
    for sample, rank in zip(pair, ranks, strict=True):
        luck = rank - (sample.by_problem(rank) / sample.sizes)[sample.problem]
        counts = np.bincount(sample.seed)
        between += (np.bincount(sample.seed, luck) ** 2 / np.maximum(counts, 1)).sum()
        total += (luck**2).sum()
        seeds += (own := int(np.count_nonzero(counts)) - 1)
        rest += len(rank) - len(sample.sizes) - own
    if seeds < 1 or rest < 1 or total < 1e-20:
        return False
    ratio = between / seeds / max((total - between) / rest, 1e-30)
    return bool(special.fdtrc(seeds, rest, ratio) < _SUSPICION)


def _whole_seeds(a: Sample, b: Sample, ranks: tuple[Vector, Vector], lead: float) -> float:
    """Student's test, with a seed's mean over all problems as one observation."""
    few = min(a.sizes.max(), b.sizes.max()) < _ENOUGH_FOR_RANKS
    means = []
    for sample, score in zip((a, b), _standardised(a, b) if few else ranks, strict=True):
        counts = np.bincount(sample.seed)
        means.append(np.bincount(sample.seed, score)[counts > 0] / counts[counts > 0])
    x, y = means
    freedom = len(x) + len(y) - 2
    variance = (x.var() * len(x) + y.var() * len(y)) / freedom * (1 / len(x) + 1 / len(y))
    t = np.sign(lead) * (y.mean() - x.mean()) / np.sqrt(max(variance, 1e-60))
    return min(1.0, 2 * float(special.stdtr(freedom, -t)))


def _standardised(a: Sample, b: Sample) -> list[Vector]:
    """Ranks of three seeds cannot tell a wide lead from a narrow one, but values can."""
    problem, tier = np.append(a.problem, b.problem), np.append(a.tier, b.tier).astype(float)
    value = np.clip(np.append(a.value, b.value), -1e100, 1e100)

    def mean(x: Vector) -> Vector:
        return (np.bincount(problem, x) / (a.sizes + b.sizes))[problem]

    score = np.where(mean((tier - mean(tier)) ** 2) > 0, tier, value)
    centred = score - mean(score)
    spread = np.sqrt(mean(centred**2))
    varied = spread > 1e-12 * np.abs(mean(score))
    return np.split(np.where(varied, centred / np.where(varied, spread, 1), 0), [len(a.code)])
