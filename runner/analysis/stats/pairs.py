"""Decides whether one configuration beats another. `compare`, the table's stars and `tune` all ask here.

Configurations are given by their numbers, and a pair's are called a and b. A cell is one
configuration on one problem. A win needs a significant rank test, and cells that bear it out.

A pair's *first test* is the one that decides who wins. It is over seeds, unless there are several
problems and only one seed, when it is over problems.
"""

import math
from collections.abc import Sequence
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
"""With more configurations than this, only the leaders' pairs are tested."""
WILCOXON = "Wilcoxon"
_TIE_BREAK = 1e-200
"""Scales a lead down until it ranks below every real one."""
_MAX_SEEDS_ADVISED = 200
Pair = tuple[int, int]


class Pairs:
    """The tests between configurations.

    Args:
        cells: Each configuration must have run every problem.
        alpha: The significance level.
        tests: How many pairs the correction allows for; by default all, as any could have led.
        groups: How many groups of problems are tested in this way.

    Attributes:
        samples: Each configuration's observations.
        over_problems: Whether the first tests are over problems.
        friedman_p: The p of Friedman's test of all the configurations at once; NaN if not made.
    """

    def __init__(self, cells: Cells, alpha: float, tests: int = 0, groups: int = 1) -> None:
        if not 0 < alpha < 1:
            raise InputError(f"alpha must be between 0 and 1, not {alpha}")
        self.cells = cells
        self.alpha = alpha
        self._groups = groups
        self._tests = tests or math.comb(len(cells.configs), 2)
        self.samples = seeds.samples(cells.observations)
        self._findings: dict[Pair, seeds.Finding] = {}
        one_seed = all(sample.sizes.max() == 1 for sample in self.samples.values())
        self.over_problems = len(cells.problems) > 1 and one_seed
        # As plain arrays, since hundreds of pairs may be tested.
        self._tiers = self._by_config(cells.table.tier.to_numpy())
        self._values = self._by_config(significant_digits(cells.table.value.to_numpy()))
        self._known = cells.problems.known.to_numpy()
        self._absolute = cells.problems.absolute.to_numpy()
        self.friedman_p = math.nan
        if len(cells.problems) > 1 and len(cells.configs) > 2 and not tests:
            _, self.friedman_p = ranks.friedman(cells.ranks.to_numpy())

    def by_seeds(self, a: int, b: int) -> seeds.Finding:
        """Return the test of a against b over seeds, which is made only once."""
        if (a, b) not in self._findings:
            self._findings[a, b] = seeds.by_seeds(self.samples[a], self.samples[b])
        return self._findings[a, b]

    def leads(self, a: int, b: int) -> Vector:
        """Return a's lead on each problem, as a gap or else as a fraction of the better value.

        No third configuration has a say. A better tier is an infinite lead. Where the cells are
        equal, the ranks of their runs give a lead that is smaller than any other.
        """
        measure = self.cells.measure
        ours, theirs = self._values[a], self._values[b]
        unit = np.abs(np.minimum(ours, theirs))
        if measure.of_cost:
            reference = np.where(np.isnan(self._known), unit, self._known)
            gap_unit = outcomes.gap_unit(reference, self._absolute | (measure.name == "error"))
            unit = np.where(self._tiers[a] == VALUED, gap_unit, unit)
        with np.errstate(invalid="ignore", over="ignore"):
            lead = (theirs - ours) / np.where((unit == 0) | np.isinf(unit), 1, unit)
        lead = np.where(ours == theirs, _TIE_BREAK * self.by_seeds(a, b).by_problem, lead)
        tiers_ahead = self._tiers[b] - self._tiers[a]
        return np.where(tiers_ahead == 0, lead, np.copysign(np.inf, tiers_ahead))

    def first_test(self, a: int, b: int) -> tuple[float, float]:
        """Return the first test's uncorrected p, and its effect: 1 if a always wins, -1 if b does."""
        if self.over_problems:
            return ranks.signed_rank(self.leads(a, b))
        finding = self.by_seeds(a, b)
        return finding.p, finding.effect

    def decided_by(self, a: int, b: int) -> str:
        """Return the name of the test that gave `first_test` its p."""
        return WILCOXON if self.over_problems else self.by_seeds(a, b).test

    @property
    def friedman_objects(self) -> bool:
        """Whether Friedman's test was made and found no difference. No test over problems counts then."""
        return self.friedman_p >= self.alpha

    def may_beat(self, a: int, b: int) -> bool:
        """Return whether the cells bear out a win of a, whatever the ranks of the runs say.

        It must be ahead on some problem, and have the better mean if the measure is a mean.
        """
        if self.cells.measure.mean:
            means = significant_digits(self.cells.total.numbers)
            return bool(means[a] < means[b])
        return bool((self.leads(a, b) > 0).any())

    def ordered(self) -> list[int]:
        """Return the configurations with the best first.

        A few are sorted by how many others each is favoured over, and the second may then
        challenge the first. Many keep the cells' order, and the first few challenge in turn.
        """
        order = self.cells.order
        if len(order) <= ALL_PAIRS_UP_TO:
            net_wins = dict.fromkeys(order, 0.0)
            for a, b in combinations(order, 2):
                favour = self._favour(a, b)
                net_wins[a] += favour
                net_wins[b] -= favour
            order = sorted(order, key=lambda config: -net_wins[config])
            challengers = order[1:2]
        else:
            challengers = order[1:ALL_PAIRS_UP_TO]
        leader = order[0]
        for challenger in challengers:
            if self._favour(challenger, leader) > 0:
                leader = challenger
        return [leader, *(config for config in order if config != leader)]

    def corrected(self, p: Sequence[float]) -> Vector:
        """Return the p-values corrected by Holm's method for the pairs, and Bonferroni's for the groups."""
        return np.minimum(self._groups * ranks.holm(np.array(p), self._tests), 1)

    def verdicts(self, pairs: Sequence[Pair]) -> pd.DataFrame:
        """Return a row for each pair: its first test's `effect`, `p_raw`, `p` and `significant`."""
        p_raw, effects = zip(*(self.first_test(a, b) for a, b in pairs), strict=True)
        p = self.corrected(p_raw)
        allowed = not (self.over_problems and self.friedman_objects)
        significant = []
        for (a, b), chance, effect in zip(pairs, p, effects, strict=True):
            winner, loser = (a, b) if effect > 0 else (b, a)
            significant.append(
                bool(allowed and chance < self.alpha and self.may_beat(winner, loser))
            )
        return pd.DataFrame({"effect": effects, "p_raw": p_raw, "p": p, "significant": significant})

    @property
    def problems_needed(self) -> int:
        """The fewest problems on which a test over problems could be significant."""
        # Winning on all of n problems has a p of 2 / 2**n.
        return math.floor(math.log2(1 / self._level)) + 2

    def runs_needed(self, a: int, b: int) -> str:
        """Return advice such as "at least 4 seeds" if the pair has too few runs to be significant.

        If it has enough, the result is empty.
        """
        if self.over_problems:
            if len(self.cells.problems) >= self.problems_needed:
                return ""
            return f"at least {self._seeds_needed()} seeds, or {self.problems_needed} problems"
        if seeds.best_p(self.samples[a].sizes, self.samples[b].sizes) < self._level:
            return ""
        return f"at least {self._seeds_needed()} seeds"

    def _seeds_needed(self) -> int:
        for count in range(2, _MAX_SEEDS_ADVISED):
            sizes = np.full(len(self.cells.problems), count)
            if seeds.best_p(sizes, sizes) < self._level:
                return count
        return _MAX_SEEDS_ADVISED

    def _by_config(self, column: Vector) -> dict[int, Vector]:
        """Split a column of `Cells.table` into each configuration's values on the problems."""
        return dict(zip(self.samples, column.reshape(-1, len(self.samples)).T, strict=True))

    @property
    def _level(self) -> float:
        """What an uncorrected p must be under to be significant by itself."""
        return self.alpha / self._groups / self._tests

    def _favour(self, a: int, b: int) -> float:
        """Return 1 for a, -1 for b, or 0. The cells decide if only one may win, or else the test."""
        a_may_win, b_may_win = self.may_beat(a, b), self.may_beat(b, a)
        if a_may_win != b_may_win:
            return 1 if a_may_win else -1
        _, effect = self.first_test(a, b)
        return np.sign(effect)


def pairs_to_test(order: Sequence[int], leaders: int = 1) -> list[Pair]:
    """Return every pair, the earlier in `order` first; of many, only those of the first `leaders`."""
    firsts = order if len(order) <= ALL_PAIRS_UP_TO else order[:leaders]
    return [(a, b) for place, a in enumerate(firsts, 1) for b in order[place:]]
