"""The problems kept out of the races, and the winner's showing on them."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from algorithms.core.problem import Vector
from runner.analysis.judged import Judged
from runner.analysis.measures import INFEASIBLE, SOLVED, effort_unit
from runner.analysis.statistics import mean_interval
from runner.plan.spec import Tuning
from runner.tuning.scores import Merit, Pair
from storage.records import ProblemRecord

FIRST_SEED = 1_000_000
LEAST_PAIRS = 6
_ENOUGH_PROBLEMS = 5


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


def contrast(data: Judged, results: Mapping[Pair, Sequence[Merit]]) -> dict[str, Any]:
    """From the candidate's and the defaults' merit on each pair."""
    wins = sum(ours < theirs for ours, theirs in results.values())
    losses = sum(ours > theirs for ours, theirs in results.values())
    # Only like can be subtracted from like: efforts where both solved, or else values.
    alike = Counter(a.tier for a, b in results.values() if a.tier == b.tier < INFEASIBLE)
    tier = max(alike, key=alike.__getitem__, default=INFEASIBLE)
    of_cost = data.measure.of_cost and tier != SOLVED
    places = {problem["key"]: place for place, problem in enumerate(data.problems)}
    values = defaultdict(list)
    for pair, (ours, theirs) in results.items():
        if ours.tier == theirs.tier == tier and math.isfinite(ours.value - theirs.value):
            found, place = np.array([ours.value, theirs.value]), places[pair.problem]
            from_best = data.absolute[place] or data.measure.name in ("gap", "error")
            if of_cost and from_best and not np.isnan(data.best_known[place]):
                found = np.maximum(found - data.best_known[place], 0)
            values[pair.problem].append(found)
    gain, low, high, over = _improvement([np.array(found).T for found in values.values()])
    # By the interval, or by the count of wins where there is little to subtract.
    by_signs = special.bdtr(losses, wins + losses, 0.5) <= 0.025
    apart = [ours.tier - theirs.tier for ours, theirs in results.values()]
    as_reliable = sum(map(np.sign, apart)) <= 0 and 2 * alike[tier] > len(results)
    by_values = low is not None and low > 0 and as_reliable and wins > losses
    unit = effort_unit(data) if tier == SOLVED else "objective"
    return {
        "improvement": gain,
        "low": low,
        "high": high,
        "interval_over": over,
        "wins": wins,
        "ties": len(results) - wins - losses,
        "losses": losses,
        "measure": unit if data.measure.name == "default" else data.measure.name,
        "left_out": len(results) - sum(map(len, values.values())),
        "beats_defaults": bool(by_values or by_signs),
    }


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
