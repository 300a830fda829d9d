"""Tests over seeds whether configuration a is better than b on the problems that they ran.

The test is van Elteren's: it ranks the two configurations' observations within each problem, and
adds up a's leads. On one problem it is the Mann-Whitney test. An observation is a configuration's
result on one problem with one seed.

That test takes the problems to be independent. They are not if there is *shared luck*, which means
that a seed that does well on one problem tends to do well on others. Then a t test with one number
for each seed is made too, and the larger p stands.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from algorithms.core.problem import Vector
from runner.analysis.stats.ranks import MAX_EXACT, least_p, mann_whitney

MANN_WHITNEY = "Mann-Whitney"
VAN_ELTEREN = "van Elteren"
SHARED_LUCK = "t test for shared luck"

_SHARED_LUCK_LEVEL = 0.2
"""It is generous, as overlooking shared luck gives false wins and suspecting it only costs power."""
_SEEDS_FOR_RANKS = 6
"""With fewer seeds than this, the t test over seeds takes standardised values in place of ranks."""


class Sample(NamedTuple):
    """One configuration's observations, sorted by problem and there the best first.

    These are plain arrays because a large table makes thousands of tests.

    Attributes:
        code: Whole numbers that put the observations of all configurations in that order. Equal
            codes are ties.
        problem: Each observation's problem, numbered from 0.
        seed: Its seed, numbered from 0.
        tier: Its tier, as `cells.measures` defines them.
        value: Its value within that tier.
        sizes: The number of observations on each problem.
    """

    code: Any
    problem: Any
    seed: Any
    tier: Any
    value: Vector
    sizes: Any

    def centred_rank(self, other: "Sample") -> Vector:
        """Return each observation's rank among the other's on its problem, with 0 for the middle.

        That is half of how many more of the other's are better than are worse.
        """
        twice_middle = 2 * np.cumsum(other.sizes) - other.sizes
        before = np.searchsorted(other.code, self.code, "left")
        before_or_tied = np.searchsorted(other.code, self.code, "right")
        return (before + before_or_tied - twice_middle[self.problem]) / 2

    def by_problem(self, values: Vector) -> Any:
        """Return the sum on each problem of `values`, which has one for each observation."""
        return np.bincount(self.problem, values, len(self.sizes))


class Finding(NamedTuple):
    """The result of testing a against b.

    Attributes:
        p: The two-sided p, not corrected for other tests.
        effect: The rank-biserial correlation: 1 if a always wins, -1 if b does.
        by_problem: The effect on each problem.
        test: The name of the test that gave p.
    """

    p: float
    effect: float
    by_problem: Vector
    test: str


def samples(observations: pd.DataFrame) -> dict[int, Sample]:
    """Split `Cells.observations` into a sample for each configuration, by its number."""
    problem, seed = (pd.factorize(observations[key], sort=True)[0] for key in ("problem", "seed"))
    place, tier, value = (observations[key].to_numpy() for key in ("place", "tier", "value"))
    code = problem * (place.max() + 1) + place
    found = {}
    for config, rows in observations.groupby("config").indices.items():
        own = rows[np.argsort(code[rows])]
        sizes = np.bincount(problem[own])
        found[config] = Sample(code[own], problem[own], seed[own], tier[own], value[own], sizes)
    return found


def by_seeds(a: Sample, b: Sample) -> Finding:
    """Test a against b. Both must have observations on every problem."""
    n, m = a.sizes, b.sizes
    weight = 1 / (n + m + 1)  # van Elteren's, for each problem
    a_among_b = a.centred_rank(b)
    ranks_a = a.centred_rank(a) + a_among_b
    ranks_b = b.centred_rank(b) + b.centred_rank(a)
    lead = -a.by_problem(a_among_b)
    squares = a.by_problem(ranks_a**2) + b.by_problem(ranks_b**2)
    total = float((weight * lead).sum().round(12))
    test = MANN_WHITNEY if len(n) == 1 else VAN_ELTEREN
    if not squares.any():  # all tie
        p = 1.0
    elif _is_small(n, m) and len({*a.code, *b.code}) == n[0] + m[0]:  # none tie
        p = mann_whitney(int(n[0]), int(m[0]), round(n[0] * m[0] / 2 - abs(lead[0])))
    else:
        p = _normal_p(total, n, m, squares)
        weighted = ranks_a * weight[a.problem], ranks_b * weight[b.problem]
        if len(n) > 1 and _share_luck((a, b), weighted):
            p_of_means = _t_test_of_seeds(a, b, weighted, total)
            if p_of_means > p:
                p, test = p_of_means, SHARED_LUCK
    effect = total / float((weight * n * m / 2).sum())
    return Finding(p, effect, 2 * lead / (n * m), test)


def best_p(n: Any, m: Any) -> float:
    """Return the p if every run of a beat every run of b, with n and m seeds on each problem."""
    if _is_small(n, m):
        return least_p(n, m)
    size = (n + m).astype(float)
    total = float((n * m / 2 / (size + 1)).sum())
    return _normal_p(total, n, m, squares=size * (size**2 - 1) / 12)


def _is_small(n: Any, m: Any) -> bool:
    """Whether there is one problem, with few enough observations for an exact p."""
    return len(n) == 1 and n[0] + m[0] <= MAX_EXACT


def _normal_p(total: float, n: Any, m: Any, squares: Vector) -> float:
    """Return the p of a's weighted lead, `total`, by the normal approximation.

    `squares` is each problem's sum of squared centred ranks, which allows for ties. The result is
    never below the least p that an exact test could give.
    """
    size = (n + m).astype(float)
    varied = squares > 0
    variance = (n * m / (size * (size - 1)) * squares / (size + 1) ** 2).sum()
    continuity = 0.5 / (size[varied].min() + 1)
    p = 2 * special.ndtr(-max(abs(total) - continuity, 0) / np.sqrt(variance))
    return max(float(p), least_p(n[varied], m[varied]))


def _share_luck(pair: tuple[Sample, Sample], ranks: tuple[Vector, Vector]) -> bool:
    """Whether the seed explains part of the ranks, by the F test of an analysis of variance."""
    seed_squares = all_squares = 0.0
    seed_freedom = other_freedom = 0
    for sample, rank in zip(pair, ranks, strict=True):
        luck = rank - (sample.by_problem(rank) / sample.sizes)[sample.problem]
        counts = np.bincount(sample.seed)
        seed_squares += (np.bincount(sample.seed, luck) ** 2 / np.maximum(counts, 1)).sum()
        all_squares += (luck**2).sum()
        freedom = int(np.count_nonzero(counts)) - 1
        seed_freedom += freedom
        other_freedom += len(rank) - len(sample.sizes) - freedom
    if seed_freedom < 1 or other_freedom < 1 or all_squares < 1e-20:
        return False
    unexplained = max((all_squares - seed_squares) / other_freedom, 1e-30)
    ratio = seed_squares / seed_freedom / unexplained
    return bool(special.fdtrc(seed_freedom, other_freedom, ratio) < _SHARED_LUCK_LEVEL)


def _t_test_of_seeds(a: Sample, b: Sample, ranks: tuple[Vector, Vector], lead: float) -> float:
    """Return Student's p, with a seed's mean over all problems as one observation.

    It is 1 if the means favour the other side than the sign of `lead` does.
    """
    # Ranks of three seeds cannot tell a wide lead from a narrow one, but values can.
    few_seeds = min(a.sizes.max(), b.sizes.max()) < _SEEDS_FOR_RANKS
    scores_a, scores_b = _standardised(a, b) if few_seeds else ranks
    x, y = _mean_by_seed(a, scores_a), _mean_by_seed(b, scores_b)
    freedom = len(x) + len(y) - 2
    variance = (x.var() * len(x) + y.var() * len(y)) / freedom * (1 / len(x) + 1 / len(y))
    t = np.sign(lead) * (y.mean() - x.mean()) / np.sqrt(max(variance, 1e-60))
    return min(1.0, 2 * float(special.stdtr(freedom, -t)))


def _mean_by_seed(sample: Sample, scores: Vector) -> Vector:
    counts = np.bincount(sample.seed)
    return np.bincount(sample.seed, scores)[counts > 0] / counts[counts > 0]


def _standardised(a: Sample, b: Sample) -> list[Vector]:
    """Return a's and b's z-scores within each problem: of the tiers if those differ, or the values."""
    problem, tier = np.append(a.problem, b.problem), np.append(a.tier, b.tier).astype(float)
    value = np.clip(np.append(a.value, b.value), -1e100, 1e100)

    def problem_mean(x: Vector) -> Vector:
        return (np.bincount(problem, x) / (a.sizes + b.sizes))[problem]

    score = np.where(problem_mean((tier - problem_mean(tier)) ** 2) > 0, tier, value)
    centred = score - problem_mean(score)
    spread = np.sqrt(problem_mean(centred**2))
    varied = spread > 1e-12 * np.abs(problem_mean(score))
    return np.split(np.where(varied, centred / np.where(varied, spread, 1), 0), [len(a.code)])
