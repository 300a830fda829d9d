"""One run in detail."""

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
    """What the template run.html shows of the run with this id."""
    run = Results(store).run(run_id)
    charts: list[Chart] = []
    if trace := run["trace"]:
        end = [trace[-1] | {"evaluations": run["evaluations"]}] if run["evaluations"] else []
        charts.append(_curve("Best so far", [*trace, *end], "objective"))
        if any(point["violation"] for point in trace):
            charts.append(_curve("Its violation", [*trace, *end], "violation"))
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
