"""Everything about a sweep, for the report and for the dashboard's page."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from algorithms.core.errors import InputError
from runner.analysis import summary
from runner.analysis.compare import compare, show_p
from runner.analysis.data import PENDING, SweepData
from runner.analysis.files import writing
from runner.analysis.plots import final_values, over_problems, over_time, solutions
from runner.analysis.web import pages
from storage import queries

_MAX_PLOTS_OF_A_KIND = 3


def write_report(data: SweepData, path: Path) -> Path:
    page = pages.render("report.html", asset=pages.asset, **analysis(data))
    with writing(path):
        path.write_text(page, encoding="utf-8")
    return path


def analysis(data: SweepData) -> dict[str, Any]:
    store, ended = data.store, int((data.runs.status != PENDING).sum())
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
        "summary": pages.table(summary.summarise(data)),
        "target_gap": data.target_gap,
        **(_plots(data.ended()) if ended else {"across": [], "plots": []}),
        "failures": [row for sweep in data.sweeps for row in queries.failures(store, sweep["id"])][
            :20
        ],
        "flagged": [row for sweep in data.sweeps for row in queries.flagged(store, sweep["id"])],
        "environments": pages.table(pd.DataFrame(environments)),
    }


def _comparison(data: SweepData) -> dict[str, Any]:
    try:
        found = compare(data)
    except InputError as error:
        return {"conclusion": f"Nothing to conclude: {error}.", "warnings": [], "comparison": None}
    friedman = "" if found.friedman_p is None else f" Friedman's test: {show_p(found.friedman_p)}."
    tables = {
        "ranking": pages.table(found.ranking),
        "pairs": pages.table(found.pairs.drop(columns="p_raw")),
    }
    return {
        "conclusion": found.conclusion,
        "warnings": found.warnings,
        "comparison": tables | {"test": f"{found.test}.{friedman}"},
    }


def _plots(data: SweepData) -> dict[str, Any]:
    across: dict[str, Any] = {"ECDF": over_problems.ecdf}
    if len(data.problems) > 1 and len(data.configs) > 1:
        across |= {
            "Performance profile": over_problems.performance_profile,
            "Data profile": over_problems.data_profile,
            "Critical difference": over_problems.critical_difference,
        }
    each: dict[str, Any] = {"Convergence": over_time.convergence, "Final values": final_values.box}
    varying = final_values.varying_parameters(data)
    for name in varying[:_MAX_PLOTS_OF_A_KIND]:
        each[f"Response to {name}"] = partial(final_values.response, parameters=[name])
    if len(varying) == 2 and any(c["params"].keys() >= set(varying) for c in data.configs):
        each[f"Response to {' and '.join(varying)}"] = final_values.response
    for name in over_time.series_names(data)[:_MAX_PLOTS_OF_A_KIND]:
        each[f"Series: {name}"] = partial(over_time.series, name=name)
    each["Best solutions"] = partial(solutions.solution, run_stored_code=False)
    return {
        key: [pages.plot(title, partial(make, data)) for title, make in makers.items()]
        for key, makers in (("across", across), ("plots", each))
    }
