"""The tables of `runner summary`: how each configuration did on each problem, and over all of them.

A cell is one configuration on one problem. A run has `success` if it reached a target, which is an
objective value or a gap from the best known one. `ert` is the expected running time to that target,
and `iqr` is the distance between the quartiles. `relative` says whether a row's gaps are fractions.
"""

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from runner import outcomes
from runner.analysis.cells import profiles
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.hitting import expected_running_times, successes, targets_of
from runner.analysis.cells.quantiles import quantiles
from runner.analysis.cells.study import AXES, CELL
from runner.analysis.tables.formats import annotated
from runner.caveats import listed

_COUNTS = ["runs", "pending", "failed", "infeasible", "solved"]
_BY_CELL = [
    "problem", "configuration", "solver", "label", "params",
    "runs", "pending", "failed", "infeasible",
    "median", "iqr", "best", "median_gap", "iqr_gap", "best_gap",
    "target", "success", "ert", "ert_seconds", "evaluations", "seconds", "solved", "relative",
]  # fmt: skip
_OVERALL = [
    "configuration", "solver", "label", "params", "problems", "runs", "failed", "infeasible",
    "mean_rank", "median_gap", "mean_gap", "success", "seconds", "solved", "relative",
]  # fmt: skip


def summarise(
    cells: Cells, target_gap: float | None = None, target: float | None = None
) -> pd.DataFrame:
    """Return a row for each problem and configuration, the best first on each problem.

    Success means the objective value `target`, or else `target_gap`, or else the sweep's own target.
    If the problems are grouped, the table is that of `overall`.
    """
    if cells.features:
        return overall(cells, target_gap, target)
    gaps = cells.under("gap")
    targets = targets_of(cells, target_gap, target)
    # The best found stands in for a best known value only where gaps are asked for.
    stands_in = target_gap is not None or cells.measure.name in ("gap", "error")
    measured = cells.problems.known.notna() | stands_in
    costs = targets.costs.where(measured | (target is not None))
    table = _final_values(gaps, measured).join(_progress(cells, costs))
    table = table.join(_counts(cells), how="outer").assign(rank=cells.ranks.stack())
    if cells.measure.name != "default":
        table[_measure_column(cells)] = cells.table.number
    table = table.sort_values(["problem", "rank"]).reset_index()
    table["relative"] = table.problem.map(cells.problems.relative).ne(False)
    table["problem"] = table.problem.map(cells.planned.problems["name"])
    notes = list(cells.notes)
    if stands_in:
        notes += cells.reference_notes
    noisy = cells.problems["name"][cells.problems.noisy & costs.notna()].tolist()
    if noisy:
        notes.append(
            f"There is no ERT on {listed(noisy)}: with noise, only final values are known."
        )
    return _finished(table, cells, _BY_CELL, notes)


def overall(
    cells: Cells, target_gap: float | None = None, target: float | None = None
) -> pd.DataFrame:
    """Return a row for each configuration, or for each group of problems and configuration.

    The targets are as for `summarise`.
    """
    tables = []
    notes = list(cells.notes)
    column_of = {name: f"{name}_" if name in _OVERALL else name for name in cells.features}
    waiting = cells.planned.runs.config[cells.planned.runs.status == "pending"].unique()
    for heading, part in cells.groups():
        try:
            part = part.shared()  # or those that are behind would be judged on other problems
        except InputError:
            notes.append("No problem has finished runs of every configuration yet.")
            table = pd.DataFrame()
        else:
            table, own_notes = _over_problems(part, target_gap, target)
            notes += own_notes
        table = _with_rows_for(table, [*part.configs.index, *waiting])
        tables.append(table.assign(**{column_of[name]: value for name, value in heading.items()}))
    return _finished(pd.concat(tables), cells, [*column_of.values(), *_OVERALL], notes)


def aocc_table(cells: Cells, x: str, bounds: tuple[float, float] | None) -> pd.DataFrame:
    """Return a row for each configuration: the area under its ECDF over `x`, and the targets reached.

    `bounds` are the hardest and the easiest target, or None for the usual ones.
    """
    cells = cells.over_time().shared()
    found = profiles.ecdf(cells, x, bounds)
    table = cells.configs["name"].to_frame("configuration").assign(aocc=found.areas)
    table["targets_reached"] = [curve.share.sum() for curve in found.curves.values()]
    table[["lower", "upper", x]] = *found.bounds, found.budget
    table = table.sort_values("aocc", ascending=False, kind="stable", ignore_index=True)
    return annotated(table, f"AOCC over {x}", [*cells.notes, *cells.reference_notes])


def _with_rows_for(table: pd.DataFrame, configs: list[int]) -> pd.DataFrame:
    """Add a row, with counts of 0, for each of these configurations that is yet to be judged."""
    rows = list(dict.fromkeys([*table.index, *configs]))
    counts = table.reindex(index=rows, columns=["problems", *_COUNTS]).fillna(0).astype(int)
    return table.reindex(rows).assign(**counts).rename_axis("config").reset_index()


def _over_problems(
    cells: Cells, target_gap: float | None, target: float | None
) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each configuration, the best first, and the notes on its numbers."""
    gaps = cells.under("gap")
    targets = targets_of(cells, target_gap, target)
    table = _counts(cells).loc[cells.table.index].groupby("config").sum()
    table["problems"] = len(cells.problems)
    table["mean_rank"] = cells.ranks.mean()
    table["median_gap"] = gaps.numbers.loc[gaps.total.problems].median()
    table["mean_gap"] = gaps.total.numbers
    table["relative"] = gaps.total.relative
    table["success"] = _success(cells, targets.costs).groupby("config").mean()
    table["seconds"] = cells.per_seed(cells.runs.seconds).median().groupby("config").median()
    notes = [*gaps.notes, *gaps.total.notes]
    no_target = cells.problems["name"][targets.costs.isna()].tolist()
    if no_target:
        notes.append(f"Success leaves out problems that have no target: {listed(no_target)}.")
    if cells.measure.name == "objective" and len(cells.problems) > 1:
        notes.append("Objectives of different problems do not add up, so see the mean gap.")
    elif cells.measure.name != "default":
        table[_measure_column(cells)] = cells.total.numbers
        notes += cells.total.notes
    return table.loc[cells.order], notes


def _counts(cells: Cells) -> pd.DataFrame:
    """Count each cell's runs of each kind. A cell whose runs are all to come has a row too."""
    runs, planned = cells.runs, cells.planned.runs
    done = runs.status == "done"
    infeasible = done & (runs.violation != 0) & ~runs.solved
    kinds = runs[[*CELL, "solved"]].assign(runs=True, failed=~done, infeasible=infeasible)
    pending = planned[planned.status == "pending"].groupby(CELL).size().rename("pending")
    return kinds.groupby(CELL).sum().join(pending, how="outer").fillna(0).astype(int)


def _final_values(gaps: Cells, measured: pd.Series) -> pd.DataFrame:
    """Each cell's objectives, and its gaps on the problems that are `measured`."""
    spread = quantiles(gaps.observations.groupby(CELL).counted, [0.25, 0.75])
    iqr = (spread[0.75] - spread[0.25]).fillna(np.inf)
    best = gaps.runs.groupby(CELL).cost.min()
    # Where proofs are all there is, a missing objective is no fault.
    proofs_only = gaps.runs.groupby("problem").solved.any() & gaps.problems.found.isna()
    # A sign of NaN blanks a problem's objectives, and a reference of NaN its gaps.
    problems = gaps.problems.assign(
        sign=gaps.problems.sign.mask(proofs_only), reference=gaps.problems.reference.where(measured)
    )
    problems = problems.reindex(best.index, level="problem")  # a row for each cell
    table = pd.DataFrame({"median": gaps.table.counted, "best": best})
    in_gaps = table.apply(gaps.measure.shown, problem=problems).add_suffix("_gap")
    unit = outcomes.gap_unit(problems.reference, problems.absolute)
    table = table.mul(problems.sign, axis=0).assign(iqr=iqr.where(problems.sign.notna()))
    return table.join(in_gaps).assign(iqr_gap=(iqr / unit).where(problems.reference.notna()))


def _progress(cells: Cells, targets: pd.Series) -> pd.DataFrame:
    """Each cell's success and ERT for these target costs, and what its runs spent."""
    table = pd.DataFrame({axis: cells.per_seed(cells.runs[axis]).median() for axis in AXES})
    problem, config = (table.index.get_level_values(key) for key in CELL)
    table["target"] = problem.map(cells.problems.sign * targets)
    table["success"] = _success(cells, targets)
    has_hitting_times = (targets.notna() & ~cells.problems.noisy)[problem].to_numpy()
    timed = has_hitting_times & ~cells.configs.imported[config].to_numpy()
    table[["ert", "ert_seconds"]] = expected_running_times(cells, targets)[timed]
    return table


def _success(cells: Cells, targets: pd.Series) -> pd.Series:
    """Return the share of each cell's runs that reached the target cost; NaN without a target."""
    runs = cells.runs
    success = successes(cells, targets).astype(float).where(runs.problem.map(targets).notna())
    return success.groupby([runs.problem, runs.config]).mean()


def _measure_column(cells: Cells) -> str:
    """Return the name of the measure's column. A key of `info` must not take one of ours."""
    name = cells.measure.name
    taken = {*_BY_CELL, *_OVERALL, "config", "rank", "measure"} - set(AXES)
    return f"info.{name}" if name in taken else name


def _finished(
    table: pd.DataFrame, cells: Cells, columns: list[str], notes: list[str]
) -> pd.DataFrame:
    """Add the configurations' names and parameters, put the columns in order, and attach the notes."""
    if cells.measure.name != "default" and _measure_column(cells) not in columns:
        columns = [*columns, _measure_column(cells)]
    configs = cells.planned.configs[["name", "solver", "label", "params"]]
    table = table.join(configs.rename(columns={"name": "configuration"}), on="config")
    table = table.reindex(columns=columns).reset_index(drop=True)
    return annotated(table.assign(measure=cells.measure.name), cells.measure.text, notes)
