"""Tables of how each configuration did: on each problem, and over all of them."""

from typing import Any

import numpy as np
import pandas as pd

from runner.analysis.data import DONE, FAILED, PENDING, SweepData, relative
from runner.analysis.hitting import expected_running_time, gap_targets, hitting_times
from runner.analysis.quantiles import group_quantiles


def summarise(
    data: SweepData, target_gap: float | None = None, target: float | None = None
) -> pd.DataFrame:
    """A row per problem and configuration, the best first. `target` is an objective value."""
    runs = data.runs
    cells, cell = np.unique(runs.problem * len(data.configs) + runs.config, return_inverse=True)
    problem, config = np.divmod(cells, len(data.configs))
    sign, known, size = data.sign[problem], data.best_known[problem], len(cells)
    best, low, median, high = group_quantiles(cell, runs.cost, size, [0, 0.25, 0.5, 0.75])
    with np.errstate(invalid="ignore"):
        spread = np.where(np.isinf(high) | np.isinf(low), np.inf, high - low)

    def count(chosen: Any) -> Any:
        return np.bincount(cell[chosen], minlength=size)

    target_gap = data.target_gap if target_gap is None else target_gap
    targets = gap_targets(data.best_known, target_gap) if target is None else data.sign * target
    hits, ended = hitting_times(data, targets), count(runs.status != PENDING)
    has_target = np.where(np.isnan(targets[problem]) | (ended == 0), np.nan, 1.0)
    table = pd.DataFrame(
        {
            "problem": [data.problems[p]["name"] for p in problem],
            **_describe(data, config),
            "runs": ended,
            "pending": count(runs.status == PENDING),
            "failed": count(runs.status >= FAILED),
            "infeasible": count((runs.status == DONE) & (runs.violation != 0)),
            "median": sign * median,
            "iqr": spread,
            "best": sign * best,
            "median_gap": relative(median, known),
            "iqr_gap": spread / np.where(known == 0, 1, np.abs(known)),
            "best_gap": relative(best, known),
            "target": sign * targets[problem],
            "success": has_target * count(np.isfinite(hits.seconds)) / np.maximum(ended, 1),
            "ert": has_target
            * expected_running_time(cell, size, hits.evaluations, runs.evaluations),
            "ert_seconds": has_target
            * expected_running_time(cell, size, hits.seconds, runs.seconds),
            "evaluations": group_quantiles(cell, runs.evaluations, size, [0.5])[0],
            "seconds": group_quantiles(cell, runs.seconds, size, [0.5])[0],
        }
    )
    return table.iloc[np.lexsort((median, problem))].reset_index(drop=True)


def overall(
    data: SweepData, target_gap: float | None = None, target: float | None = None
) -> pd.DataFrame:
    """A row per configuration. Objectives of different problems are never added up."""
    runs, configs = data.runs, np.arange(len(data.configs))
    target_gap = data.target_gap if target_gap is None else target_gap
    targets = gap_targets(data.best_known, target_gap) if target is None else data.sign * target
    aimed = runs[runs.cost.notna() & ~np.isnan(targets[runs.problem])]
    # Only where all have run, or the ones that are behind would be judged on other problems.
    started = ~np.isnan(data.medians).all(axis=0)
    shared = ~np.isnan(data.medians[:, started]).any(axis=1)
    gaps = pd.DataFrame(relative(data.medians, data.best_known[:, None])[shared])
    with np.errstate(invalid="ignore"):
        table = pd.DataFrame(
            {
                **_describe(data, configs),
                "problems": started * shared.sum(),
                "runs": runs.cost.notna().groupby(runs.config).sum(),
                "failed": (runs.status >= FAILED).groupby(runs.config).sum(),
                "infeasible": ((runs.status == DONE) & (runs.violation != 0))
                .groupby(runs.config)
                .sum(),
                "mean_rank": pd.DataFrame(data.ranks[shared]).mean(),
                "median_gap": gaps.median(),
                "mean_gap": gaps.mean(),
                "success": (aimed.cost <= targets[aimed.problem]).groupby(aimed.config).mean(),
                "seconds": runs.seconds.groupby(runs.config).median(),
            },
            index=configs,
        )
    return table.sort_values("mean_rank", kind="stable").reset_index(drop=True)


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that repeat others or have nothing to say."""
    repeats = ["solver", "label", "params", "iqr_gap", "ert_seconds", "target", "evaluations"]
    zeros = [name for name in ("pending", "infeasible") if name in table and not table[name].any()]
    return table.drop(columns=repeats + zeros, errors="ignore").dropna(axis=1, how="all")


def _describe(data: SweepData, configs: Any) -> dict[str, list[Any]]:
    keys = {"configuration": "name", "solver": "solver", "label": "label", "params": "params"}
    return {column: [data.configs[c][key] for c in configs] for column, key in keys.items()}
