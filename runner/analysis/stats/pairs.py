"""Whether one configuration beats another. `compare`, the table's stars and `tune` all ask here."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner import outcomes
from runner.analysis.cells.cells import Cells, significant_digits
from runner.analysis.cells.measures import VALUED
from runner.analysis.stats import ranks, seeds

ALL_PAIRS_UP_TO = 20
_TIE_BREAK = 1e-200
Pair = tuple[int, int]


class Pairs:
    """The tests between the configurations of cells in which each has run every problem.

    A pair's first test is over seeds. Only with several problems and one seed is it over problems.

    Args:
        alpha: The significance level.
        tests: How many pairs the correction allows for; by default all, as any could have led.
        groups: How many groups of problems are tested in this way.
    """

    def __init__(self, cells: Cells, alpha: float, tests: int = 0, groups: int = 1) -> None:
        if not 0 < alpha < 1:
            raise InputError(f"alpha must be between 0 and 1, not {alpha}")
        self.cells, self.alpha, self._groups = cells, alpha, groups
        self._tests = tests or math.comb(len(cells.configs), 2)
        self.samples = samples = seeds.samples(cells.observations)
        self.by_seeds = cache(lambda a, b: seeds.by_seeds(samples[a], samples[b]))
        one_seed = all(sample.sizes.max() == 1 for sample in samples.values())
        self.over_problems = len(cells.problems) > 1 and one_seed
        # As plain arrays, since hundreds of pairs may be tested.
        tiers, values = (
            cells.table[c].to_numpy().reshape(-1, len(samples)).T for c in ("tier", "value")
        )
        self._tiers = dict(zip(samples, tiers, strict=True))
        self._values = dict(zip(samples, significant_digits(values), strict=True))
        self._known, self._absolute = (cells.problems[c].to_numpy() for c in ("known", "absolute"))
        self.friedman_p = math.nan
        if len(cells.problems) > 1 and len(cells.configs) > 2 and not tests:
            self.friedman_p = ranks.friedman(cells.ranks.to_numpy())[1]

    def leads(self, a: int, b: int) -> Vector:
        """a's lead on each problem, as a gap or else as a fraction of the better value.

        No third configuration has a say. Where the cells are equal, their runs give the least of leads.
        """
        measure, first, second = self.cells.measure, self._values[a], self._values[b]
        unit, apart = np.abs(np.minimum(first, second)), self._tiers[b] - self._tiers[a]
        if measure.of_cost:
            known = np.where(np.isnan(self._known), unit, self._known)
            of_cost = outcomes.gap_unit(known, self._absolute | (measure.name == "error"))
            unit = np.where(self._tiers[a] == VALUED, of_cost, unit)
        with np.errstate(invalid="ignore", over="ignore"):
            lead = (second - first) / np.where((unit == 0) | np.isinf(unit), 1, unit)
        lead = np.where(first == second, _TIE_BREAK * self.by_seeds(a, b).by_problem, lead)
        return np.where(apart == 0, lead, np.copysign(np.inf, apart))

    def first_test(self, a: int, b: int) -> tuple[float, float]:
        """The uncorrected p, and the effect: 1 if a always wins, -1 if b does."""
        if self.over_problems:
            return ranks.signed_rank(self.leads(a, b))
        return self.by_seeds(a, b)[:2]

    def may_beat(self, a: int, b: int) -> bool:
        """Whether the cells bear out a win of a, whatever the ranks of the runs say.

        It must be ahead on some problem, and have the better mean if the measure is a mean.
        """
        if self.cells.measure.mean:
            means = significant_digits(self.cells.total.numbers)
            return bool(means[a] < means[b])
        return bool((self.leads(a, b) > 0).any())

    def ordered(self) -> list[int]:
        """The best first: by how many others each is favoured over; among many, by challenge."""
        order = self.cells.order
        if len(order) <= ALL_PAIRS_UP_TO:
            wins = dict.fromkeys(order, 0.0)
            for a, b in combinations(order, 2):
                wins[a] += (won := self._favour(a, b))
                wins[b] -= won
            order = sorted(order, key=lambda config: -wins[config])
        leader = order[0]
        for other in order[1 : ALL_PAIRS_UP_TO if len(order) > ALL_PAIRS_UP_TO else 2]:
            leader = other if self._favour(other, leader) > 0 else leader
        return [leader, *(config for config in order if config != leader)]

    def corrected(self, p: Sequence[float]) -> Vector:
        """By Holm's method within the group, and by Bonferroni's for the groups."""
        return np.minimum(self._groups * ranks.holm(np.array(p), self._tests), 1)

    def verdicts(self, pairs: Sequence[Pair]) -> pd.DataFrame:
        """For each pair, its first test's `effect`, `p_raw` and `p`, and whether that is `significant`."""
        p_raw, effects = zip(*(self.first_test(a, b) for a, b in pairs), strict=True)
        p = self.corrected(p_raw)
        # Pairs over problems count only once Friedman's test, where there is one, finds a difference.
        allowed = not (self.over_problems and self.friedman_p >= self.alpha)
        significant = [
            bool(
                allowed and chance < self.alpha and self.may_beat(*pair[:: 1 if effect > 0 else -1])
            )
            for pair, chance, effect in zip(pairs, p, effects, strict=True)
        ]
        return pd.DataFrame({"effect": effects, "p_raw": p_raw, "p": p, "significant": significant})

    @property
    def problems_needed(self) -> int:
        """The fewest on which a test over problems could be significant."""
        return math.floor(math.log2(1 / self._level)) + 2

    def runs_needed(self, a: int, b: int) -> str:
        """Such as "at least 4 seeds", if no outcome of this pair's runs could have been significant."""
        problems = len(self.cells.problems)
        if self.over_problems and problems >= self.problems_needed:
            return ""
        least = seeds.best_p(self.samples[a].sizes, self.samples[b].sizes)
        if not self.over_problems and least < self._level:
            return ""
        sizes = (np.full(problems, count) for count in range(2, 200))
        count = next((n[0] for n in sizes if seeds.best_p(n, n) < self._level), 200)
        other_way = f", or {self.problems_needed} problems" if self.over_problems else ""
        return f"at least {count} seeds{other_way}"

    @property
    def _level(self) -> float:
        """What an uncorrected p must be under to be significant by itself."""
        return self.alpha / self._groups / self._tests

    def _favour(self, a: int, b: int) -> float:
        """1 for a, -1 for b, or 0. The cells decide if only one may beat the other, or else the test."""
        return (self.may_beat(a, b) - self.may_beat(b, a)) or np.sign(self.first_test(a, b)[1])


def pairs_to_test(order: Sequence[int], leaders: int = 1) -> list[Pair]:
    """Every pair; among many configurations, only those of the first few in the order."""
    firsts = order if len(order) <= ALL_PAIRS_UP_TO else order[:leaders]
    return [(a, b) for place, a in enumerate(firsts, 1) for b in order[place:]]
