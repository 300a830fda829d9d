"""Tables of how each configuration did: on each problem, and over all of them."""

from typing import Any

import numpy as np
import pandas as pd

from runner.analysis.data import DONE, FAILED, PENDING
from runner.analysis.hitting import expected_running_time, hitting_times, targets_of
from runner.analysis.judged import Judged
from runner.analysis.quantiles import group_quantiles
from runner.analysis.tables import annotated
from runner.analysis.verdict import cautions


def summarise(
    data: Judged, target_gap: float | None = None, target: float | None = None
) -> pd.DataFrame:
    """A row per problem and configuration, the best first. `target` is an objective value."""
    if data.features:
        return overall(data, target_gap, target)
    runs = data.runs
    used = np.bincount(data.cell) > 0
    cells, cell = np.flatnonzero(used), (np.cumsum(used) - 1)[data.cell]
    problem, config = np.divmod(cells, len(data.configs))
    size, ours = len(cells), np.where(data.imported[config], np.nan, 1)
    # Where proofs are all there is, a missing objective is no fault.
    proven = np.bincount(runs.problem, runs.solved, len(data.problems)) > 0
    sign = np.where(proven & np.isnan(data.best_found), np.nan, data.sign)[problem]
    costs = group_quantiles(cell, runs.cost, size, [0, 0.25, 0.5, 0.75])
    best, low, median, high = costs * np.abs(sign)
    with np.errstate(invalid="ignore"):
        spread = np.where(np.isinf(high) | np.isinf(low), np.inf, high - low)

    def count(chosen: Any) -> Any:
        return np.bincount(cell[chosen], minlength=size)

    targets = targets_of(data, data.best_known, target_gap, target).costs
    hits, ended = hitting_times(data, targets), count(runs.status != PENDING)
    aimed = np.where(np.isnan(targets[problem]) | (ended == 0), np.nan, 1.0)
    ert = {
        axis: aimed * ours * expected_running_time(cell, size, hits[axis], runs[axis])
        for axis in hits
    }
    table = pd.DataFrame(
        {
            "problem": [data.problems[p]["name"] for p in problem],
            **_describe(data, config),
            "runs": ended,
            "pending": count(runs.status == PENDING),
            "failed": count(runs.status >= FAILED),
            "infeasible": count(_infeasible(data)),
            "median": sign * median,
            "iqr": spread,
            "best": sign * best,
            "median_gap": data.gap(median, problem),
            "iqr_gap": spread / data.scale(data.best_known)[problem],
            "best_gap": data.gap(best, problem),
            "target": sign * targets[problem],
            "success": aimed * count(runs.cost <= targets[runs.problem]) / np.maximum(ended, 1),
            "ert": ert["evaluations"],
            "ert_seconds": ert["seconds"],
            "evaluations": group_quantiles(cell, runs.evaluations, size, [0.5])[0],
            "seconds": group_quantiles(cell, runs.seconds, size, [0.5])[0],
            "solved": count(runs.solved),
            "relative": data.is_relative(data.best_known)[problem],
        }
    )
    if data.measure.name != "default":
        table[_column(data)] = data.numbers[problem, config]
    order = np.lexsort((data.ranks[problem, config], problem))
    return _noted(table.iloc[order].reset_index(drop=True), data, data.notes)


def overall(
    data: Judged, target_gap: float | None = None, target: float | None = None
) -> pd.DataFrame:
    """A row per configuration, or per group of problems and configuration."""
    tables, notes = [], list(data.notes)
    for values, part in data.groups():
        started = part.present[:, part.present.any(axis=0)]
        if started.size and started.all(axis=1).any():
            shared = part.shared()  # or those that are behind would be judged on other problems
            notes += shared.notes
            table = _overall(shared, target_gap, target)
        else:
            notes.append("No problem has finished runs of every configuration yet.")
            table = _overall(part, target_gap, target).head(0)
        names = set(table.configuration)
        waiting = [c for c, config in enumerate(part.configs) if config["name"] not in names]
        if waiting:
            counts = dict.fromkeys(("problems", "runs", "failed", "infeasible", "solved"), 0)
            rows = pd.DataFrame(_describe(part, waiting) | counts)
            table = pd.concat([table, rows]) if len(table) else rows.reindex(columns=table.columns)
        for name, value in reversed(values.items()):
            table.insert(0, f"{name}_" if name in table else name, value)
        tables.append(table)
    return _noted(pd.concat(tables, ignore_index=True), data, notes)


def _overall(data: Judged, target_gap: float | None, target: float | None) -> pd.DataFrame:
    runs, configs = data.runs, np.arange(len(data.configs))
    targets = targets_of(data, data.best_known, target_gap, target).costs
    aimed = runs[~np.isnan(targets[runs.problem])]
    medians = group_quantiles(data.cell, runs.cost, data.present.size, [0.5]).reshape(data.shape)
    gaps = pd.DataFrame(data.gap(medians, np.arange(len(medians))[:, None]))
    with np.errstate(invalid="ignore"):
        table = pd.DataFrame(
            {
                **_describe(data, configs),
                "problems": len(data.problems),
                "runs": runs.cost.notna().groupby(runs.config).sum(),
                "failed": (runs.status >= FAILED).groupby(runs.config).sum(),
                "infeasible": _infeasible(data).groupby(runs.config).sum(),
                "mean_rank": data.ranks.mean(axis=0),
                "median_gap": gaps.median(),
                "mean_gap": gaps.mean(),
                "success": (aimed.cost <= targets[aimed.problem]).groupby(aimed.config).mean(),
                "seconds": runs.seconds.groupby(runs.config).median(),
                "solved": runs.solved.groupby(runs.config).sum(),
                "relative": data.is_relative(data.reference).all(),
            },
            index=configs,
        )
    if data.measure.name != "default":
        table[_column(data)] = data.total()
    first = data.measure.name if data.measure.mean else "mean_rank"
    return table.sort_values([*dict.fromkeys([first, "mean_rank"])], kind="stable")


def _column(data: Judged) -> str:
    name = data.measure.name
    return f"info.{name}" if name in _TAKEN else name


_TAKEN = """problem configuration solver label params runs pending failed infeasible median iqr best
    target success ert solved relative measure problems mean_rank""".split()  # noqa: SIM905


def _infeasible(data: Judged) -> pd.Series:
    return (data.runs.status == DONE) & (data.runs.violation != 0) & ~data.runs.solved


def _noted(table: pd.DataFrame, data: Judged, notes: Any) -> pd.DataFrame:
    table = table.assign(measure=data.measure.name)
    return annotated(table, data.measure.text, [*notes, *cautions.of_table(data)])


def _describe(data: Judged, configs: Any) -> dict[str, list[Any]]:
    keys = {"configuration": "name", "solver": "solver", "label": "label", "params": "params"}
    return {column: [data.configs[c][key] for c in configs] for column, key in keys.items()}
