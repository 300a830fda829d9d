"""The kinds of plot by name, and the choice of runs that each can show.

A kind is a function that takes cells and its own keyword options, and returns a `Plot`.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from algorithms.core.errors import InputError, choose
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.names import group_name
from runner.analysis.cells.study import AXES
from runner.analysis.plots import by_problem, final_values, over_problems, over_time, solutions
from runner.analysis.plots.charts import Plot
from runner.analysis.plots.importance import importance
from runner.analysis.plots.scales import MAX_PANELS
from runner.caveats import listed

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
    "importance": importance,
    "response": final_values.response,
    "box": final_values.box,
    "solution": solutions.solution,
}

_PROFILES = ("ecdf", "performance-profile", "data-profile", "cactus")
"""These show what is solved after each amount of effort."""
_OVER_PROBLEMS = (*_PROFILES, "critical-difference", "scaling")
"""These sum up problems, and so take only those that every configuration has run."""


def charts(kind: str, cells: Cells, **options: Any) -> Plot:
    """Return the plot of this kind, with the cells' notes in its caption. Options of None are ignored."""
    kind = choose(kind, KINDS, "kind of plot")
    options = {name: value for name, value in options.items() if value is not None}
    unused = options.keys() - inspect.signature(KINDS[kind]).parameters.keys()
    if unused:
        raise InputError(f"the {kind} plot has no option {', '.join(sorted(unused))}")
    if "x" in options and kind != "scaling":
        options["x"] = choose(options["x"], AXES, "x axis")
    cells = _usable(kind, cells)
    if not cells.features:
        plot = KINDS[kind](cells, **options)
    elif kind in (*_OVER_PROBLEMS, "scatter", "importance"):
        plot = _by_group(cells, partial(KINDS[kind], **options))
    else:
        raise InputError(
            f"the {kind} plot has a panel for each problem, so choose some with --where"
        )
    plot.notes += cells.notes
    return plot


def _usable(kind: str, cells: Cells) -> Cells:
    """Leave out, with a note, the runs that this kind of plot cannot show."""
    cells = cells.started()
    if kind in (*_PROFILES, "convergence"):
        cells = cells.over_time()
    elif kind in ("series", "scaling"):
        cells = cells.traced()
    if kind in _OVER_PROBLEMS:
        cells = cells.shared()
    return cells


def _by_group(cells: Cells, make: Callable[[Cells], Plot]) -> Plot:
    """A panel for each group of problems. A configuration looks the same in all of them."""
    plot = Plot([])
    groups = cells.groups()
    if len(groups) > MAX_PANELS:
        others = listed([group_name(heading) for heading, _ in groups[MAX_PANELS:]])
        plot.notes.append(f"The first {MAX_PANELS} of {len(groups)} groups; not shown: {others}.")
    for heading, part in groups[:MAX_PANELS]:
        part = replace(part, features=())
        if len(part.configs) == len(cells.configs):
            part.order = cells.order  # which decides the colours
        try:
            made = make(part)
        except InputError as error:
            plot.notes.append(f"{group_name(heading)}: {error}.")
            continue
        for panel in made.panels:
            plot.panels.append(panel._replace(title=f"{panel.title}, {group_name(heading)}"))
        plot.notes += made.notes
    if not plot.panels:
        raise InputError(plot.caption.rstrip("."))
    return plot
