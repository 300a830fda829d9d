"""Each statistic against a worked example, and against an independent implementation."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.nonparametric import rank_compare_2indep

from runner.analysis.cells.quantiles import quantiles, row_quartiles
from runner.analysis.stats import ranks as statistics

rng = np.random.default_rng(0)


@pytest.mark.slow
def test_holm():
    assert statistics.holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx(
        [0.03, 0.06, 0.06, 0.02]
    )
    p = rng.random(40) ** 4
    assert statistics.holm(p) == pytest.approx(multipletests(p, method="holm")[1])


def test_friedman_is_demsars_formula():
    ranks = np.array([[1, 2, 3], [1, 3, 2], [1, 2, 3], [2, 1, 3]], float)
    # 12 N / (k (k + 1)) * (sum of squared mean ranks - k (k + 1)^2 / 4), on 2 degrees of freedom
    statistic = 4 * (1.25**2 + 2**2 + 2.75**2 - 12)
    assert statistics.friedman(ranks) == pytest.approx((statistic, math.exp(-statistic / 2)))
    assert statistics.friedman(np.full((4, 3), 2.0)) == (0, 1)


def test_wilcoxon_equals_counting_every_assignment_of_signs():
    lead = np.array([3, -1, 4, 6, -2, 5, 7, 0, 8], float)
    found = statistics.paired(lead)
    sums = [sum(itertools.compress(range(1, 9), s)) for s in itertools.product((0, 1), repeat=8)]
    assert statistics.signed_rank(lead)[0] == pytest.approx(2 * np.mean(np.array(sums) <= 1 + 2))
    assert (found.wins, found.ties, found.losses, found.difference) == (6, 1, 2, 4)
    assert found.effect == pytest.approx((33 - 3) / 36)


def test_mann_whitney_and_its_effect_size():
    found = statistics.unpaired(np.array([1.0, 2, 4]), np.array([3.0, 5, math.inf]))
    assert (statistics.mann_whitney(3, 3, 1), found.effect, found.wins) == pytest.approx(
        (4 / 20, 7 / 9, 8 / 9)
    )
    a, b = rng.integers(20, size=80).astype(float), rng.integers(3, 23, size=60).astype(float)
    theirs, ours = rank_compare_2indep(b, a), statistics.unpaired(a, b)
    assert ours.effect == pytest.approx(theirs.somersd1)
    assert (ours.effect_low, ours.effect_high) == pytest.approx(
        2 * np.array(theirs.conf_int()) - 1, abs=0.04
    )


@pytest.mark.parametrize("size", [200, 20_000])
def test_the_interval_of_a_mean_is_the_normal_one(size):
    values = rng.normal(size=size)
    half = 1.96 * values.std() / math.sqrt(size)
    expected = values.mean() - half, values.mean() + half
    assert statistics.mean_interval(values) == pytest.approx(expected, abs=0.15 * half)


def test_quantiles_are_numpys_and_cope_with_failures():
    values, group, qs = rng.normal(size=200), rng.integers(5, size=200), [0, 0.25, 0.5, 0.9]
    expected = np.array([np.quantile(values[group == g], qs) for g in range(5)])
    assert quantiles(pd.Series(values).groupby(group), qs).to_numpy() == pytest.approx(expected)
    inf, nan = math.inf, math.nan
    rows = np.array([[1, 2, inf, nan], [nan] * 4, [1, inf, inf, inf], [-inf, 1, 3, 5]])
    expected = [[2, 1.5, inf], [nan] * 3, [inf] * 3, [2, -inf, 3.5]]
    grouped = pd.Series(rows.ravel()).groupby(np.arange(16) // 4)
    np.testing.assert_array_equal(quantiles(grouped, [0.5, 0.25, 0.75]), expected)
    np.testing.assert_array_equal(row_quartiles(rows).T, expected)
