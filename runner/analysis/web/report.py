"""Gathers the conclusion, tables and plots of a sweep, for the template `analysis.html`.

The report is that template in a file of its own, and the dashboard shows it on a sweep's page.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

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
_MAX_COLUMNS = 20
_MAX_ROWS = 300
_MAX_FAILURES = 20

Section = dict[str, Any]
"""A plot with its title and caption. Its `x` is the unit of effort that it is over, if any."""


def write_report(cells: Cells, path: Path) -> Path:
    """Write the cells' report to `path`, with its scripts and pictures inside it. Return the path."""
    page = pages.render("report.html", asset=pages.asset, **analysis(cells))
    with writing(path):
        path.write_text(page, encoding="utf-8")
    return path


def analysis(cells: Cells) -> dict[str, Any]:
    """Return the values that `analysis.html` shows. The notes of all its tables stand once, at the top."""
    store, planned = cells.store, cells.planned
    tables = _tables(cells)
    verdict, notes = _comparison(cells)
    notes += [note for table in tables.values() for note in table.attrs["notes"]]
    machines = [row for sweep in cells.sweeps for row in queries.environments(store, sweep["id"])]
    failures = [row for sweep in cells.sweeps for row in queries.failures(store, sweep["id"])]
    ended = (planned.runs.status != "pending").sum()
    plots: dict[str, list[Section]] = {"opening": [], "across": [], "plots": []}
    if ended:
        plots = _plots(replace(cells, features=(), notes=()))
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
        **plots,
        "failures": failures[:_MAX_FAILURES],
        "environments": pages.table(pd.DataFrame(machines)),
    }


def _tables(cells: Cells) -> dict[str, pd.DataFrame]:
    tables = {"summary": summary.summarise(replace(cells, features=()))}
    if len(cells.planned.problems) > 1:
        tables["overall"] = summary.overall(cells)
    if len(cells.configs) <= _MAX_COLUMNS and len(cells.problems) <= _MAX_ROWS:
        with suppress(InputError):  # the conclusion says why there is none
            tables["table"] = grid(cells)
    return tables


def _comparison(cells: Cells) -> tuple[dict[str, Any], list[str]]:
    """Return the template's `conclusion` and `comparison`, and the caveats that go with them."""
    try:
        found = compare(cells)
    except InputError as error:
        return {"conclusion": f"Nothing to conclude: {error}.", "comparison": None}, []
    friedman = "" if found.friedman_p is None else f" Friedman's test: {show_p(found.friedman_p)}."
    pairs = found.pairs.drop(columns=["p_raw", "p_raw_seeds"], errors="ignore")
    comparison = {
        "ranking": pages.table(found.ranking),
        "pairs": pages.table(pairs),
        "test": f"{found.test}.{friedman}",
    }
    return {"conclusion": found.conclusion, "comparison": comparison}, found.warnings


def _plots(cells: Cells) -> dict[str, list[Section]]:
    """Return the plot that opens the page, the others `across` all problems, and the remaining `plots`."""
    across = _across_problems(cells)
    if len(cells.problems) == 1:
        opening = "Convergence"
    elif not cells.plain.measure.of_cost and cells.runs.solved.any():
        opening = "Cactus plot"
        across = _in_both_units(cells, "Cactus plot", "cactus") + across
    else:
        opening = "ECDF"
    others = _for_each_problem(cells)
    return {
        "opening": [plot for plot in across + others if plot["title"] == opening],
        "across": [plot for plot in across if plot["title"] != opening],
        "plots": [plot for plot in others if plot["title"] != opening],
    }


def _across_problems(cells: Cells) -> list[Section]:
    sections = _in_both_units(cells, "ECDF", "ecdf")
    if len(cells.problems) > 1 and len(cells.configs) > 1:
        sections += _in_both_units(cells, "Performance profile", "performance-profile")
        sections.append(_section(cells, "Data profile", "data-profile"))
        sections.append(_section(cells, "Critical difference", "critical-difference"))
    return sections


def _for_each_problem(cells: Cells) -> list[Section]:
    sections = _in_both_units(cells, "Convergence", "convergence")
    sections.append(_section(cells, "Final values", "box"))
    varying = final_values.varying_parameters(cells)
    for name in varying[:_MAX_PLOTS_OF_A_KIND]:
        sections.append(_section(cells, f"Response to {name}", "response", parameters=[name]))
    if len(varying) == 2 and any(own.keys() >= set(varying) for own in cells.configs.params):
        sections.append(_section(cells, f"Response to {' and '.join(varying)}", "response"))
    if len(varying) > 1:
        sections.append(_section(cells, "Importance of parameters", "importance"))
    for name in over_time.series_names(cells)[:_MAX_PLOTS_OF_A_KIND]:
        sections.append(_section(cells, f"Series: {name}", "series", name=name))
    sections.append(_section(cells, "Best solutions", "solution", run_stored_code=False))
    return sections


def _in_both_units(cells: Cells, title: str, kind: str) -> list[Section]:
    """Return a plot over evaluations and one over seconds. The page shows one at a time."""
    return [_section(cells, title, kind, x=x) for x in AXES]


def _section(cells: Cells, title: str, kind: str, **options: Any) -> Section:
    return pages.plot(title, partial(charts, kind, cells, **options)) | {"x": options.get("x")}
