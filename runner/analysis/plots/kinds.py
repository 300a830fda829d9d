"""The kinds of plot by name."""

import inspect
from collections.abc import Callable
from typing import Any

from algorithms.core.errors import InputError, choose
from runner.analysis.data import SweepData
from runner.analysis.hitting import AXES
from runner.analysis.plots import final_values, over_problems, over_time, solutions
from runner.analysis.plots.charts import Plot

KINDS: dict[str, Callable[..., Plot]] = {
    "convergence": over_time.convergence,
    "series": over_time.series,
    "ecdf": over_problems.ecdf,
    "performance-profile": over_problems.performance_profile,
    "data-profile": over_problems.data_profile,
    "critical-difference": over_problems.critical_difference,
    "response": final_values.response,
    "box": final_values.box,
    "solution": solutions.solution,
}


def charts(kind: str, data: SweepData, **options: Any) -> Plot:
    kind = choose(kind, KINDS, "kind of plot")
    options = {name: value for name, value in options.items() if value is not None}
    if unused := options.keys() - inspect.signature(KINDS[kind]).parameters.keys():
        raise InputError(f"the {kind} plot has no option {', '.join(sorted(unused))}")
    if "x" in options:
        options["x"] = choose(options["x"], AXES, "x axis")
    return KINDS[kind](data.ended(), **options)
