"""The problems kept out of the races, and the winner's showing on them."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from algorithms.core.problem import Vector
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.measures import INFEASIBLE, SOLVED, effort_unit
from runner.analysis.stats.pairs import Pairs
from runner.analysis.stats.ranks import mean_interval
from runner.plan.spec import Tuning
from runner.tuning.scores import Pair
from storage.records import ProblemRecord

FIRST_SEED = 1_000_000
LEAST_PAIRS = 6
_ENOUGH_PROBLEMS = 5
_ALPHA = 0.05


class Showing(NamedTuple):
    """How the candidate did against the defaults. TuneReport explains these fields."""

    improvement: float | None
    low: float | None
    high: float | None
    interval_over: str
    wins: int
    ties: int
    losses: int
    measure: str
    left_out: int
    beats_defaults: bool


def split(
    problems: Sequence[ProblemRecord], table: Tuning, runs: int
) -> tuple[list[str], list[Pair]]:
    """The training problems, and the held-out pairs, which take about a tenth of the runs."""
    pairs = max(LEAST_PAIRS, runs // 20)
    keys = [problem.key for problem in sorted(problems, key=lambda problem: problem.name)]
    random.Random(table.seed).shuffle(keys)
    held = min(math.ceil(table.holdout * len(keys)), len(keys) - 1, pairs)
    tested = keys[:held] or keys
    pairs -= pairs % len(tested) if pairs > len(tested) else 0
    return keys[held:], [Pair(tested[i % len(tested)], FIRST_SEED + i) for i in range(pairs)]


def leads(cells: Cells, candidate: int, defaults: int) -> bool:
    """Whether the candidate wins most of the pairs that do not tie, and its cells bear that out."""
    ours, theirs = _by_pair(cells, candidate), _by_pair(cells, defaults)
    ahead = (ours.place < theirs.place).sum() > (ours.place > theirs.place).sum()
    return bool(ahead) and Pairs(cells, _ALPHA).may_beat(candidate, defaults)


def contrast(cells: Cells, candidate: int, defaults: int) -> Showing:
    """The candidate's showing in the held-out cells. The two are numbers of their configurations."""
    ours, theirs = _by_pair(cells, candidate), _by_pair(cells, defaults)
    wins, losses = int((ours.place < theirs.place).sum()), int((ours.place > theirs.place).sum())
    # Only like can be subtracted from like: efforts where both solved, or else values.
    alike = ours.tier[(ours.tier == theirs.tier) & (ours.tier < INFEASIBLE)]
    tier = alike.mode().min()
    values = pd.DataFrame({"ours": ours.value, "theirs": theirs.value}).loc[
        alike.index[alike == tier]
    ]
    values = values[np.isfinite(values).all(axis=1)]
    if cells.measure.of_cost and tier != SOLVED:
        values = _from_best_known(values, cells)
    gain, low, high, over = _improvement([own.to_numpy().T for _, own in values.groupby("problem")])
    # By the interval, or by the count of wins where there is little to subtract.
    by_signs = special.bdtr(losses, wins + losses, 0.5) <= _ALPHA / 2
    as_reliable = np.sign(ours.tier - theirs.tier).sum() <= 0 and 2 * (alike == tier).sum() > len(
        ours
    )
    by_values = low is not None and low > 0 and as_reliable
    beats = bool(by_values or by_signs) and leads(cells, candidate, defaults)
    measure = cells.measure.name
    if measure == "default":
        measure = effort_unit(cells) if tier == SOLVED else "objective"
    ties, left_out = len(ours) - wins - losses, len(ours) - len(values)
    return Showing(gain, low, high, over, wins, ties, losses, measure, left_out, beats)


def _by_pair(cells: Cells, config: int) -> pd.DataFrame:
    own = cells.observations[cells.observations.config == config]
    return own.set_index(["problem", "seed"]).sort_index()


def _from_best_known(costs: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """As distances from the best known value, where the measure or the problem calls for that."""
    problems = cells.problems.loc[costs.index.get_level_values("problem")].set_axis(costs.index)
    from_best = problems.absolute | (cells.measure.name in ("gap", "error"))
    distances = costs.sub(problems.known, axis=0).clip(lower=0)
    return costs.mask(from_best & problems.known.notna(), distances, axis=0)


def _improvement(problems: list[Vector]) -> tuple[float | None, float | None, float | None, str]:
    """Each gain is taken as a share of both values, which treats the two alike and is bounded.

    The mean of those, and the ends of its interval, are then put as shares of the defaults' value.
    """
    gains = [(b - a) / (np.abs(a).mean() + np.abs(b).mean() or 1) for a, b in problems]
    by_problem = len(gains) >= _ENOUGH_PROBLEMS
    sample = np.array([g.mean() for g in gains]) if by_problem else np.concatenate([[], *gains])
    values = np.concatenate([[], *(problem.ravel() for problem in problems)])
    side = 1 if (values >= 0).all() else -1 if (values <= 0).all() else 0
    found = np.clip([sample.mean() if len(sample) else np.nan, *mean_interval(sample)], -1, 1)
    with np.errstate(divide="ignore"):
        gain, low, high = (
            None if np.isnan(x) else float(x) for x in 2 * found / (1 + side * found)
        )
    return gain, low, high, "problems" if by_problem else "runs"
