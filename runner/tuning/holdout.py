"""The problems kept out of the races, and the winner's showing on them."""

import math
import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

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


def contrast(
    problems: Mapping[str, ProblemRecord],
    results: Mapping[Pair, Sequence[tuple[Merit, float | None]]],
) -> dict[str, Any]:
    """From the winner's and the defaults' merit and feasible objective on each pair."""
    objectives = defaultdict(list)
    for pair, ((_, ours), (_, theirs)) in results.items():
        if ours is not None and theirs is not None and math.isfinite(ours - theirs):
            objectives[pair.problem].append((ours, theirs))
    gains = []
    for key, found in objectives.items():
        winner, defaults = np.array(found).T
        sign = -1 if problems[key].sense == "max" else 1
        gains.append(sign * (defaults - winner) / (np.abs(defaults).mean() or 1))
    by_problem = len(gains) >= _ENOUGH_PROBLEMS
    sample = np.array([g.mean() for g in gains]) if by_problem else np.concatenate([[], *gains])
    low, high = mean_interval(sample) if len(sample) > 1 else (None, None)
    wins = sum(ours[0] < theirs[0] for ours, theirs in results.values())
    losses = sum(ours[0] > theirs[0] for ours, theirs in results.values())
    return {
        "improvement": float(sample.mean()) if len(sample) else None,
        "low": low,
        "high": high,
        "interval_over": "problems" if by_problem else "runs",
        "wins": wins,
        "ties": len(results) - wins - losses,
        "losses": losses,
    }
