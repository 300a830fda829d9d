"""Pictures of the best solutions themselves.

A problem draws its own solutions: its method `view` returns a `View`. A user's problem is code that
the store holds, so it is built in another process, and only if the caller allows that. Without a
view, the picture is the solution's numbers in order.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

import json
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from algorithms import View
from algorithms.core.errors import InputError
from runner.analysis.best import best_runs
from runner.analysis.cells.cells import Cells
from runner.analysis.plots.charts import Axis, Chart, Line, Lines, Picture, Plot
from runner.analysis.plots.scales import shown_problems
from runner.build import build_problem
from runner.identity.definitions import Definition, Fetch
from runner.protocol import Step
from runner.supervisor.bases import Bases
from runner.supervisor.local import local_start
from storage import queries
from storage.queries import Record
from storage.store import Store

_MAX_OTHERS = 300
"""How many other runs' solutions a view gets, to show where they ended."""
_MAX_DIMENSION_WITH_OTHERS = 3
_MAX_MARKERS = 200


def solution(cells: Cells, *, run_stored_code: bool = True) -> Plot:
    """Plot the best solution of each problem. Users' problems draw theirs only with `run_stored_code`."""
    plot = Plot([])
    shown = [number for number, _ in shown_problems(cells, plot.notes)]
    for number, row in best_runs(cells.only(cells.runs.problem.isin(shown))).items():
        problem = cells.problems.loc[number].to_dict()
        ids = cells.runs.id[cells.runs.problem == number].head(_MAX_OTHERS).tolist()
        others = (
            queries.solutions(cells.store, ids)
            if problem["dimension"] <= _MAX_DIMENSION_WITH_OTHERS
            else []
        )
        if panel := picture(cells.store, problem, row, run_stored_code, others):
            plot.panels.append(panel)
    if not plot.panels:
        raise InputError("no run has a solution that can be drawn")
    return plot


def picture(
    store: Store, problem: Record, row: Record, run_stored_code: bool, others: Sequence[Any] = ()
) -> Chart | None:
    """Return a panel of one run's solution, or None if it cannot be drawn.

    Args:
        store: Holds the problem's files.
        problem: The problem's row in the store.
        row: The run's row of `results`, with its `solution`.
        run_stored_code: Whether a user's problem may be built. Opening a page must not do that.
        others: Other runs' solutions, which a view may show too.
    """
    if row["solution"] is None:
        return None
    title = f"{row['problem']}: {row['objective']:.8g}"
    if not row["feasible"]:
        title += " (infeasible)"
    definition = json.loads(problem["definition"])
    if run_stored_code or "code" not in definition:
        view = _view(definition, partial(queries.file, store), row["solution"], others)
        if view:
            return Picture(title, view)
    try:
        values = np.array(row["solution"], float).ravel()
    except (TypeError, ValueError):
        return None
    line = Line("", 0, np.arange(len(values), dtype=float), values)
    return Lines(title, Axis("variable"), Axis("value"), [line], steps=len(values) > _MAX_MARKERS)


def _view(
    definition: Definition, fetch: Fetch, solution: Any, others: Sequence[Any]
) -> View | None:
    if "code" not in definition:
        return build_problem(definition, {}, fetch).view(solution, others)
    with closing(Bases(local_start(fetch))) as bases:
        return bases.of(definition)[1].process().call(Step.VIEW, solution, others)
