"""The kinds of plot by name."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from algorithms.core.errors import InputError, choose
from runner.analysis.data import AXES
from runner.analysis.judged import Judged
from runner.analysis.names import name_group
from runner.analysis.plots import (
    by_problem,
    final_values,
    importance,
    over_problems,
    over_time,
    solutions,
)
from runner.analysis.plots.charts import Plot
from runner.analysis.plots.scales import MAX_PANELS

KINDS: dict[str, Callable[..., Plot]] = {
    "convergence": over_time.convergence,
    "series": over_time.series,
    "ecdf": over_problems.ecdf,
    "performance-profile": over_problems.performance_profile,
    "data-profile": over_problems.data_profile,
    "critical-difference": over_problems.critical_difference,
    "cactus": by_problem.cactus,
    "scatter": by_problem.scatter,
    "scaling": by_problem.scaling,
    "importance": importance.importance,
    "response": final_values.response,
    "box": final_values.box,
    "solution": solutions.solution,
}


_OVER_PROBLEMS = (
    "ecdf",
    "performance-profile",
    "data-profile",
    "critical-difference",
    "cactus",
    "scaling",
)
"""These sum up problems, and so take only those that every configuration has run."""
_OF_TRACES = (
    "convergence",
    "series",
    "ecdf",
    "performance-profile",
    "data-profile",
    "cactus",
    "scaling",
)


def charts(kind: str, data: Judged, **options: Any) -> Plot:
    kind = choose(kind, KINDS, "kind of plot")
    options = {name: value for name, value in options.items() if value is not None}
    if unused := options.keys() - inspect.signature(KINDS[kind]).parameters.keys():
        raise InputError(f"the {kind} plot has no option {', '.join(sorted(unused))}")
    if "x" in options and kind != "scaling":
        options["x"] = choose(options["x"], AXES, "x axis")
    data = data.traced() if kind in _OF_TRACES else data
    data = data.shared() if kind in _OVER_PROBLEMS else data.ended()
    if not data.features:
        plot = KINDS[kind](data, **options)
    elif kind in (*_OVER_PROBLEMS, "scatter", "importance"):
        plot = _by_group(data, partial(KINDS[kind], **options))
    else:
        raise InputError(
            f"the {kind} plot has a panel for each problem, so choose some with --where"
        )
    plot.notes += data.notes
    return plot


def _by_group(data: Judged, make: Callable[[Judged], Plot]) -> Plot:
    """A panel for each group of problems. A configuration looks the same in all of them."""
    plot, groups = Plot([]), data.groups()
    if len(groups) > MAX_PANELS:
        plot.notes.append(f"The first {MAX_PANELS} of {len(groups)} groups.")
    for values, part in groups[:MAX_PANELS]:
        part = replace(part, features=())
        if len(part.configs) == len(data.configs):
            part.order = data.order
        try:
            made = make(part)
        except InputError as error:
            plot.notes.append(f"{name_group(values)}: {error}.")
            continue
        for panel in made.panels:
            plot.panels.append(panel._replace(title=f"{panel.title}, {name_group(values)}"))
        plot.notes += made.notes
    if not plot.panels:
        raise InputError(plot.caption.rstrip("."))
    return plot
