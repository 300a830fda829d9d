"""Gathers what the dashboard's page of one run shows: its row, its curves and its solution."""

from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from runner.analysis.plots.charts import Axis, Chart, Line, Lines, spans_decades
from runner.analysis.plots.solutions import picture
from runner.analysis.results import Results
from runner.analysis.web import pages
from runner.lookup import find_sweep
from storage import queries
from storage.queries import Record
from storage.store import Store


def run_details(store: Store, run_id: str) -> dict[str, Any]:
    """Return the values for the template `run.html`, for the store's run with this id."""
    run = Results(store).run(run_id)
    charts: list[Chart] = []
    trace = list(run["trace"])
    if trace:
        if run["evaluations"]:  # the curve goes on, level, to the end of the run
            trace.append(trace[-1] | {"evaluations": run["evaluations"]})
        charts.append(_curve("Best so far", trace, "objective"))
        if any(point["violation"] for point in trace):
            charts.append(_curve("Its violation", trace, "violation"))
    for name, points in groupby(run["metrics"], itemgetter("name")):
        charts.append(_curve(name, list(points), "value"))
    if run["solution"] is not None:
        problems = queries.problems(store, find_sweep(store, run["sweep"])["id"])
        problem = next(problem for problem in problems if problem["name"] == run["problem"])
        if drawn := picture(store, problem, run, run_stored_code=False):
            charts.append(drawn)
    return {"run": run, "panels": list(map(pages.panel, charts))}


def _curve(title: str, points: list[Record], key: str) -> Lines:
    x, y = np.array([(point["evaluations"], point[key]) for point in points], float).T
    axes = Axis("evaluations", spans_decades(x)), Axis(key, spans_decades(y))
    return Lines(title, *axes, [Line("", 0, x, y)])
