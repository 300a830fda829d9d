"""The plots that sum up all problems in one panel: the ECDF, profiles and the critical-difference diagram.

`cells/profiles.py` computes the curves, and `stats` makes the tests. Where a function takes `x`, that
is the unit of effort, "evaluations" or "seconds", and by default the budget's.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

from collections.abc import Mapping

import numpy as np

from algorithms.core.errors import InputError
from runner.analysis.cells import profiles
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.hitting import expected_running_times, targets_of
from runner.analysis.cells.measures import EFFORTS, effort_unit
from runner.analysis.plots.charts import Axis, CriticalDifference, Line, Lines, Plot
from runner.analysis.plots.scales import least_effort, log_grid, shown_configs
from runner.analysis.stats.compare import compare
from runner.analysis.stats.pairs import ALL_PAIRS_UP_TO

_MAX_POINTS = 300


def ecdf(cells: Cells, *, x: str | None = None, bounds: tuple[float, float] | None = None) -> Plot:
    """Plot the share of targets reached over time. `bounds` are the hardest and the easiest target."""
    x = x or cells.axis
    found = profiles.ecdf(cells, x, bounds)
    low, high = found.bounds
    kind = "Distances from the optimum" if found.absolute else "Gaps"
    notes = [
        f"{kind} from {high:g} to {low:g} are "
        f"the targets, five to a decade. AOCC is the mean height up to {found.budget:,.6g} {x}.",
        *cells.reference_notes,
    ]
    areas = {config: f" (AOCC {area:.3f})" for config, area in found.areas.items()}
    labels = "ECDF", x, "share of targets reached"
    return _cumulative(cells, labels, found.curves, notes, found.budget, areas)


def performance_profile(
    cells: Cells, *, x: str | None = None, target_gap: float | None = None
) -> Plot:
    """Plot the share of problems that each solves within some multiple of the best one's effort.

    Solving means a proof if runs end with those and there is no target, and otherwise reaching the target.
    """
    if target_gap is None and cells.runs.solved.any() and not cells.has_target:
        x = x or (cells.measure.name if cells.measure.name in EFFORTS else effort_unit(cells))
        costs = cells.under(x).numbers
        goal = "a proof in most runs"
        notes = [f"The cost is the median {x} to a proof."]
    else:
        x = x or cells.axis
        targets = targets_of(cells, target_gap)
        costs = expected_running_times(cells, targets.costs)[x].unstack()
        goal = targets.text
        notes = [f"The cost is the ERT in {x} to {goal}.", *targets.notes]
    if not (costs < np.inf).any(axis=None):
        raise InputError(f"no run reached {goal}; raise --target-gap")
    curves = profiles.performance_profile(costs.clip(lower=least_effort(x)))
    labels = "Performance profile", "cost as a multiple of the best", "share of problems"
    return _cumulative(cells, labels, curves, notes)


def data_profile(cells: Cells, *, tolerance: float = 1e-3) -> Plot:
    """Plot the share of runs that get within `tolerance` of the best found, over evaluations per variable."""
    notes = [
        f"Solved means within {tolerance:g} of the way from the best value found to the start."
    ]
    labels = "Data profile", "evaluations / (n + 1)", "share of runs solved"
    return _cumulative(cells, labels, profiles.data_profile(cells, tolerance), notes)


def _cumulative(
    cells: Cells,
    labels: tuple[str, str, str],
    curves: profiles.Curves,
    notes: list[str],
    end: float | None = None,
    suffixes: Mapping[int, str] = {},
) -> Plot:
    """Plot the best configurations' curves up to `end`, with any `suffixes` after their names.

    `labels` are the title and those of the two axes.
    """
    rises = np.concatenate([curve.at for curve in curves.values()])
    if not len(rises):
        raise InputError("no run reached any target")
    end = end or 1.5 * rises.max(initial=1)
    start = rises[rises > 0].min(initial=end / 2)
    lines = []
    for style, config, name in shown_configs(cells, notes):
        curve = curves[config]
        if len(curve.at) <= _MAX_POINTS:
            grid = np.unique([start, *curve.at.clip(start, end), end])
        else:
            grid = log_grid(start, end, _MAX_POINTS)
        lines.append(Line(name + suffixes.get(config, ""), style, grid, curve(grid)))
    title, x, y = labels
    axes = Axis(x, log=end > 10 * start), Axis(y, limits=(-0.02, 1.02))
    return Plot([Lines(title, *axes, lines)], notes)


def critical_difference(cells: Cells, *, alpha: float = 0.05) -> Plot:
    """Plot mean ranks, with bars that join the configurations that do not differ at the level `alpha`."""
    if len(cells.problems) < 2:
        raise InputError("ranks need at least two problems; for one, use the box plot")
    notes = [
        f"A bar joins those that the tests over problems cannot tell apart at the {alpha:g} level."
    ]
    best = [config for _, config, _ in shown_configs(cells, notes, ALL_PAIRS_UP_TO)]
    found = compare(cells.only(cells.runs.config.isin(best)), alpha)
    ranking = found.ranking.sort_values("mean_rank", kind="stable")
    names = ranking.configuration.tolist()
    significant = found.pairs[found.pairs.significant]
    differing = {frozenset(pair) for pair in zip(significant.a, significant.b, strict=True)}
    ranks = ranking.mean_rank.tolist()
    panel = CriticalDifference(
        "Mean rank (lower is better)", names, ranks, _cliques(names, differing)
    )
    return Plot([panel], notes)


def _cliques(names: list[str], differing: set[frozenset[str]]) -> list[tuple[int, int]]:
    """Return the first and last place of each longest stretch of names among which no pair differs."""
    cliques: list[tuple[int, int]] = []
    for first in range(len(names)):
        last = first
        for candidate in names[first + 1 :]:
            if any({member, candidate} in differing for member in names[first : last + 1]):
                break
            last += 1
        within_previous = bool(cliques) and last <= cliques[-1][1]
        if last > first and not within_previous:
            cliques.append((first, last))
    return cliques
