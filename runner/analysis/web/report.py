"""Everything about a sweep, for the report and for the dashboard's page."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from algorithms.core.errors import InputError
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.hitting import targets_of
from runner.analysis.cells.study import AXES
from runner.analysis.files import writing
from runner.analysis.plots import final_values, over_time
from runner.analysis.plots.kinds import charts
from runner.analysis.stats.compare import compare
from runner.analysis.stats.wording import show_p
from runner.analysis.tables import summary
from runner.analysis.tables.grid import grid
from runner.analysis.web import pages
from storage import queries

_MAX_PLOTS_OF_A_KIND = 3
_MAX_COLUMNS, _MAX_ROWS = 20, 300


def write_report(cells: Cells, path: Path) -> Path:
    """Write the page, with its scripts and pictures inside it. Returns the path."""
    page = pages.render("report.html", asset=pages.asset, **analysis(cells))
    with writing(path):
        path.write_text(page, encoding="utf-8")
    return path


def analysis(cells: Cells) -> dict[str, Any]:
    """What the template analysis.html shows. The notes of all its tables stand once, at the top."""
    store, planned, ungrouped = cells.store, cells.planned, replace(cells, features=())
    tables = {"summary": summary.summarise(ungrouped)}
    if len(planned.problems) > 1:
        tables["overall"] = summary.overall(cells)
    if len(cells.configs) <= _MAX_COLUMNS and len(cells.problems) <= _MAX_ROWS:
        with suppress(InputError):  # the conclusion says why there is none
            tables["table"] = grid(cells)
    verdict, notes = _comparison(cells)
    notes += [note for table in tables.values() for note in table.attrs["notes"]]
    machines = [row for sweep in cells.sweeps for row in queries.environments(store, sweep["id"])]
    failures = [row for sweep in cells.sweeps for row in queries.failures(store, sweep["id"])]
    ended = (planned.runs.status != "pending").sum()
    return {
        "name": cells.name,
        "sweeps": cells.sweeps,
        "size": f"{ended:,} of {len(planned.runs):,} runs have ended: {len(planned.configs):,} "
        f"configuration(s) on {len(planned.problems):,} problem(s).",
        **verdict,
        "warnings": list(dict.fromkeys(notes)),
        "tables": {name: pages.table(table) for name, table in tables.items()},
        "target": targets_of(cells).text,
        "measure": cells.measure.text,
        "axis": cells.axis,
        "configurations": cells.configs["name"][cells.order[:_MAX_COLUMNS]].tolist(),
        **(
            _plots(replace(ungrouped, notes=()))
            if ended
            else {"opening": [], "across": [], "plots": []}
        ),
        "failures": failures[:20],
        "environments": pages.table(pd.DataFrame(machines)),
    }


def _comparison(cells: Cells) -> tuple[dict[str, Any], list[str]]:
    try:
        found = compare(cells)
    except InputError as error:
        return {"conclusion": f"Nothing to conclude: {error}.", "comparison": None}, []
    friedman = "" if found.friedman_p is None else f" Friedman's test: {show_p(found.friedman_p)}."
    comparison = {
        "ranking": pages.table(found.ranking),
        "pairs": pages.table(found.pairs.filter(regex="^(?!p_raw)")),
        "test": f"{found.test}.{friedman}",
    }
    return {"conclusion": found.conclusion, "comparison": comparison}, found.warnings


def _plots(cells: Cells) -> dict[str, Any]:
    """Those over time come in both units, and the page shows one."""

    def made(title: str, kind: str, **options: Any) -> dict[str, Any]:
        return pages.plot(title, partial(charts, kind, cells, **options)) | {"x": options.get("x")}

    def timed(title: str, kind: str) -> list[dict[str, Any]]:
        return [made(title, kind, x=x) for x in AXES]

    several = len(cells.problems) > 1
    across = timed("ECDF", "ecdf")
    if several and len(cells.configs) > 1:
        across += timed("Performance profile", "performance-profile")
        across += [
            made("Data profile", "data-profile"),
            made("Critical difference", "critical-difference"),
        ]
    each, opening = timed("Convergence", "convergence"), "Convergence"
    if several and not cells.plain.measure.of_cost and cells.runs.solved.any():
        across, opening = timed("Cactus plot", "cactus") + across, "Cactus plot"
    elif several:
        opening = "ECDF"
    each.append(made("Final values", "box"))
    varying = final_values.varying_parameters(cells)
    for name in varying[:_MAX_PLOTS_OF_A_KIND]:
        each.append(made(f"Response to {name}", "response", parameters=[name]))
    if len(varying) == 2 and any(own.keys() >= set(varying) for own in cells.configs.params):
        each.append(made(f"Response to {' and '.join(varying)}", "response"))
    if len(varying) > 1:
        each.append(made("Importance of parameters", "importance"))
    for name in over_time.series_names(cells)[:_MAX_PLOTS_OF_A_KIND]:
        each.append(made(f"Series: {name}", "series", name=name))
    each.append(made("Best solutions", "solution", run_stored_code=False))
    return {
        "opening": [plot for plot in across + each if plot["title"] == opening],
        "across": [plot for plot in across if plot["title"] != opening],
        "plots": [plot for plot in each if plot["title"] != opening],
    }
