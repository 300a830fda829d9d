"""Everything about a sweep, for the report and for the dashboard's page."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from algorithms.core.errors import InputError
from runner.analysis import summary
from runner.analysis.compare import compare
from runner.analysis.data import AXES, PENDING
from runner.analysis.files import writing
from runner.analysis.grid import grid
from runner.analysis.hitting import targets_of
from runner.analysis.judged import Judged
from runner.analysis.plots import final_values, over_time
from runner.analysis.plots.kinds import charts
from runner.analysis.verdict import cautions
from runner.analysis.verdict.wording import show_p
from runner.analysis.web import pages
from storage import queries

_MAX_PLOTS_OF_A_KIND = 3
_MAX_COLUMNS, _MAX_ROWS = 20, 300


def write_report(data: Judged, path: Path) -> Path:
    page = pages.render("report.html", asset=pages.asset, **analysis(data))
    with writing(path):
        path.write_text(page, encoding="utf-8")
    return path


def analysis(data: Judged) -> dict[str, Any]:
    store, ended = data.store, int((data.runs.status != PENDING).sum())
    ungrouped = replace(data, features=())
    environments = [
        row for sweep in data.sweeps for row in queries.environments(store, sweep["id"])
    ]
    return {
        "name": data.name,
        "sweeps": data.sweeps,
        "size": f"{ended:,} of {len(data.runs):,} runs have ended: {len(data.configs):,} "
        f"configuration(s) on {len(data.problems):,} problem(s).",
        **_comparison(data),
        "overall": pages.table(summary.overall(data)) if len(data.problems) > 1 else None,
        "summary": pages.table(summary.summarise(ungrouped)),
        "target": targets_of(data, data.best_known, None).text,
        "measure": data.measure.text,
        "table": _table(data),
        "axis": data.axis,
        "configurations": [data.configs[c]["name"] for c in data.order[:_MAX_COLUMNS]],
        **(_plots(ungrouped.ended()) if ended else {"opening": [], "across": [], "plots": []}),
        "failures": [row for sweep in data.sweeps for row in queries.failures(store, sweep["id"])][
            :20
        ],
        "environments": pages.table(pd.DataFrame(environments)),
    }


def _comparison(data: Judged) -> dict[str, Any]:
    try:
        found = compare(data)
    except InputError as error:
        return {
            "conclusion": f"Nothing to conclude: {error}.",
            "warnings": cautions.of_verdict(data),
            "comparison": None,
        }
    friedman = "" if found.friedman_p is None else f" Friedman's test: {show_p(found.friedman_p)}."
    tables = {
        "ranking": pages.table(found.ranking),
        "pairs": pages.table(found.pairs.filter(regex="^(?!p_raw)")),
    }
    return {
        "conclusion": found.conclusion,
        "warnings": found.warnings,
        "comparison": tables | {"test": f"{found.test}.{friedman}"},
    }


def _table(data: Judged) -> dict[str, Any] | None:
    if len(data.configs) > _MAX_COLUMNS or len(data.problems) > _MAX_ROWS:
        return None
    try:
        return pages.table(grid(data))
    except InputError:
        return None


def _plots(data: Judged) -> dict[str, Any]:
    """Those over time come in both units, and the page shows one."""

    def made(title: str, kind: str, **options: Any) -> dict[str, Any]:
        return pages.plot(title, partial(charts, kind, data, **options)) | {"x": options.get("x")}

    def timed(title: str, kind: str) -> list[dict[str, Any]]:
        return [made(title, kind, x=x) for x in AXES]

    several = len(data.problems) > 1
    across = timed("ECDF", "ecdf")
    if several and len(data.configs) > 1:
        across += timed("Performance profile", "performance-profile")
        across += [
            made("Data profile", "data-profile"),
            made("Critical difference", "critical-difference"),
        ]
    each, opening = timed("Convergence", "convergence"), "Convergence"
    if several and not data.plain.measure.of_cost and data.runs.solved.any():
        across, opening = timed("Cactus plot", "cactus") + across, "Cactus plot"
    elif several:
        opening = "ECDF"
    each.append(made("Final values", "box"))
    varying = final_values.varying_parameters(data)
    for name in varying[:_MAX_PLOTS_OF_A_KIND]:
        each.append(made(f"Response to {name}", "response", parameters=[name]))
    if len(varying) == 2 and any(c["params"].keys() >= set(varying) for c in data.configs):
        each.append(made(f"Response to {' and '.join(varying)}", "response"))
    if len(varying) > 1:
        each.append(made("Importance of parameters", "importance"))
    for name in over_time.series_names(data)[:_MAX_PLOTS_OF_A_KIND]:
        each.append(made(f"Series: {name}", "series", name=name))
    each.append(made("Best solutions", "solution", run_stored_code=False))
    return {
        "opening": [plot for plot in across + each if plot["title"] == opening],
        "across": [plot for plot in across if plot["title"] != opening],
        "plots": [plot for plot in each if plot["title"] != opening],
    }
