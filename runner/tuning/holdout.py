"""Keeps some problems out of the races, and tests the races' best on them.

A pair is a problem and a seed. The held-out pairs are those that no race has seen, and both the best
candidate and the defaults run on each. A measure gives each of those runs a tier, such as solved or
infeasible, and a value within its tier; lower is better for both.
"""

import math
import random
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from runner.analysis.cells.cells import Cells
from runner.analysis.cells.measures import INFEASIBLE, SOLVED, effort_unit
from runner.analysis.stats.pairs import Pairs
from runner.plan.sweep_file.spec import Tuning
from runner.tuning.improvement import improvement
from runner.tuning.scores import Pair
from storage.records import ProblemRecord

_FIRST_SEED = 1_000_000
"""The races' seeds count from 0, and never get this far."""
_LEAST_PAIRS = 6
_RUNS_FOR_EACH_PAIR = 20
"""A pair takes two runs, so the test takes a tenth of them all."""
_ALPHA = 0.05


def split(
    problems: Sequence[ProblemRecord], table: Tuning, runs: int
) -> tuple[list[str], list[Pair]]:
    """Return the keys of the problems to race on, and the held-out pairs, for a tuning of `runs`.

    If no problem is held out, the pairs are the same problems with new seeds.
    """
    pair_count = max(_LEAST_PAIRS, runs // _RUNS_FOR_EACH_PAIR)
    keys = [problem.key for problem in sorted(problems, key=lambda problem: problem.name)]
    random.Random(table.seed).shuffle(keys)
    held_out = min(math.ceil(table.holdout * len(keys)), len(keys) - 1, pair_count)
    tested = keys[:held_out] or keys
    if pair_count > len(tested):  # give each problem the same number of seeds
        pair_count -= pair_count % len(tested)
    pairs = [Pair(tested[i % len(tested)], _FIRST_SEED + i) for i in range(pair_count)]
    return keys[held_out:], pairs


class Contrast:
    """Compares a candidate with the defaults on the held-out pairs.

    Args:
        cells: The held-out runs.
        candidate: The number that the candidate has among their configurations.
        defaults: That of the defaults, which may be the same.

    Attributes:
        wins: The number of pairs on which the candidate did better; likewise `ties` and `losses`.
        improvement: Its mean gain, with an interval from `low` to `high` that is `interval_over`
            problems or runs.
        left_out: The number of pairs that the improvement does not cover.
    """

    def __init__(self, cells: Cells, candidate: int, defaults: int) -> None:
        self._cells = cells
        self._configs = (candidate, defaults)
        self._candidate = _by_pair(cells, candidate)
        self._defaults = _by_pair(cells, defaults)
        pairs = len(self._candidate)
        self.wins = int((self._candidate.place < self._defaults.place).sum())
        self.losses = int((self._candidate.place > self._defaults.place).sum())
        self.ties = pairs - self.wins - self.losses

        # Only like can be subtracted from like: efforts where both solved, or else values.
        tiers = self._candidate.tier
        shared_tiers = tiers[(tiers == self._defaults.tier) & (tiers < INFEASIBLE)]
        self._tier = shared_tiers.mode().min()
        self._comparable_pairs = shared_tiers.index[shared_tiers == self._tier]
        values = self._comparable_values()
        self.left_out = pairs - len(values)
        by_problem = [on_problem.to_numpy().T for _, on_problem in values.groupby("problem")]
        self.improvement, self.low, self.high, self.interval_over = improvement(by_problem)

    @property
    def measure(self) -> str:
        """The name of what the improvement is of."""
        if self._cells.measure.name != "default":
            return self._cells.measure.name
        return effort_unit(self._cells) if self._tier == SOLVED else "objective"

    @cached_property
    def candidate_leads(self) -> bool:
        """Whether the candidate wins more pairs than it loses, and `compare` would bear that out."""
        return self.wins > self.losses and Pairs(self._cells, _ALPHA).may_beat(*self._configs)

    @property
    def beats_defaults(self) -> bool:
        """Whether the candidate leads by more than chance would explain."""
        return (self._wins_by_interval() or self._wins_by_sign_test()) and self.candidate_leads

    def _wins_by_interval(self) -> bool:
        """The interval counts only if it covers most pairs, and the candidate fails no more often."""
        tiers = self._candidate.tier
        fails_no_more = (tiers > self._defaults.tier).sum() <= (tiers < self._defaults.tier).sum()
        covers_most = len(self._comparable_pairs) > len(tiers) / 2
        return bool(self.low is not None and self.low > 0 and fails_no_more and covers_most)

    def _wins_by_sign_test(self) -> bool:
        """This needs no values, so it serves where there is little to subtract."""
        chance_of_so_few_losses = special.bdtr(self.losses, self.wins + self.losses, 0.5)
        return bool(chance_of_so_few_losses <= _ALPHA / 2)

    def _comparable_values(self) -> pd.DataFrame:
        """Return the two values of each comparable pair on which both are finite."""
        both = pd.DataFrame({"candidate": self._candidate.value, "defaults": self._defaults.value})
        values = both.loc[self._comparable_pairs]
        values = values[np.isfinite(values).all(axis=1)]
        if self._cells.measure.of_cost and self._tier != SOLVED:
            return _from_best_known(values, self._cells)
        return values


def _by_pair(cells: Cells, config: int) -> pd.DataFrame:
    """Return a configuration's `tier`, `value` and `place` in the order of runs, on each pair."""
    own = cells.observations[cells.observations.config == config]
    return own.set_index(["problem", "seed"]).sort_index()


def _from_best_known(costs: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """Make costs into distances from the best known, where the measure or the problem calls for it."""
    problems = cells.problems.loc[costs.index.get_level_values("problem")].set_axis(costs.index)
    wants_distance = problems.absolute | (cells.measure.name in ("gap", "error"))
    distances = costs.sub(problems.known, axis=0).clip(lower=0)
    return costs.mask(wants_distance & problems.known.notna(), distances, axis=0)
