"""The plots that have a point for each problem or size of problem: cactus, scatter and scaling.

A point stands for a cell, which is the runs of one configuration on one problem.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError, choose
from algorithms.core.problem import Vector
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.hitting import hitting_times, targets_of
from runner.analysis.cells.measures import EFFORTS, effort_unit
from runner.analysis.plots.charts import COLOURS, Axis, Line, Lines, Plot, spans_decades
from runner.analysis.plots.scales import least_effort, shown_configs
from runner.analysis.stats.ranks import slope_interval

# Styles that come out grey, and that no configuration in the same plot has.
_DIAGONAL_STYLE = len(COLOURS) - 1
_VIRTUAL_BEST_STYLE = 2 * len(COLOURS) - 1


def cactus(cells: Cells, *, x: str | None = None, target_gap: float | None = None) -> Plot:
    """Plot how many problems each configuration solves with how much effort, in the unit `x`.

    With a `target_gap`, or if no run could be solved otherwise, solving means reaching a gap.
    """
    if target_gap is None and (cells.has_target or cells.runs.solved.any()):
        unit = x or (cells.measure.name if cells.measure.name in EFFORTS else effort_unit(cells))
        spent = cells.under(unit).numbers
        meaning = "proving the answer or reaching the sweep's target"
        notes = []
    else:
        unit = x or cells.axis
        targets = targets_of(cells, target_gap)
        spent = cells.per_seed(hitting_times(cells, targets.costs)[unit]).median().unstack()
        meaning = f"reaching {targets.text}"
        notes = targets.notes
    spent = spent.clip(lower=least_effort(unit))
    finite = spent.to_numpy()[spent < np.inf]
    if not len(finite):
        raise InputError(f"no problem was solved in most of its runs, where that means {meaning}")
    notes = [f"A problem counts at the median of its runs. Solved means {meaning}.", *notes]
    start, end = finite.min() / 1.3, 1.3 * finite.max()

    def line(name: str, style: int, times: pd.Series) -> Line:
        grid = np.unique([start, *times[times < np.inf], end])
        solved = np.searchsorted(np.sort(times), grid, "right")
        return Line(name, style, grid, solved.astype(float))

    lines = [line(name, style, spent[c]) for style, c, name in shown_configs(cells, notes)]
    if len(cells.configs) > 1:
        best = line("virtual best", _VIRTUAL_BEST_STYLE, spent.min(axis=1))
        lines.append(best._replace(look="guide"))
    y = Axis(f"problems solved, of {len(spent)}", limits=(-0.02 * len(spent), 1.04 * len(spent)))
    return Plot([Lines("Cactus plot", Axis(unit, log=end > 10 * start), y, lines)], notes)


def scatter(cells: Cells, *, pair: Sequence[str] = ()) -> Plot:
    """Plot the two configurations that `pair` names against each other; by default the best two."""
    configs = {name: config for config, name in cells.configs["name"].items()}
    both = [configs[choose(name, configs, "configuration")] for name in pair] or cells.order[:2]
    if len(both) != 2 or both[0] == both[1]:
        raise InputError("a scatter plot needs two different configurations")
    lacking = cells.ranks[both].isna().any(axis=1)
    cells = cells.without("problem", lacking, "lack runs of one of the two")
    cells = cells.only(cells.runs.config.isin(both)).plain
    numbers, label = _numbers(cells)
    values = numbers[both].to_numpy()
    finite = values[np.isfinite(values)]
    if not len(finite):
        raise InputError(f"neither has a finite {cells.measure.text} on any problem")
    notes = [f"A point is a problem, at its {cells.measure.summed_by} over seeds."]
    log = spans_decades(finite[finite > 0]) and finite.min() >= 0
    if log and (finite == 0).any():
        notes.append("A value of 0 is drawn at the lower edge.")
    edges = _edges(finite, log)
    x, y = values.clip(*edges).T
    inside = np.isfinite(values).all(axis=1)
    lines = [
        Line("", _DIAGONAL_STYLE, edges, edges, look="guide"),
        Line("", 0, x[inside], y[inside], look="points"),
    ]
    if not inside.all():
        notes.append("Unsolved or infeasible is drawn at the far edge.")
        lines.append(
            Line("one is unsolved or infeasible", 1, x[~inside], y[~inside], look="points")
        )
    x_axis, y_axis = (Axis(name, log) for name in cells.configs["name"][both])
    return Plot([Lines(label, x_axis, y_axis, lines, steps=False)], [*notes, *cells.notes])


def _edges(values: Vector, log: bool) -> Vector:
    """Return the two ends of an axis that holds the values with a margin."""
    if log:
        return np.array([values[values > 0].min() / 2, values.max() * 2])
    low, high = values.min(), values.max()
    margin = 0.08 * (high - low or abs(high) or 1)
    return np.array([low - margin, high + margin])


def scaling(cells: Cells, *, x: str = "n") -> Plot:
    """Plot the measure against the problems' feature `x`, with a power law fitted to each configuration."""
    facts = cells.problems.facts
    numeric = {name for own in facts for name, value in own.items() if type(value) in (int, float)}
    x = choose(x, numeric, "numeric feature")
    sizes = facts.map(lambda own: own[x] if type(own.get(x)) in (int, float) else 0)
    if sizes[sizes > 0].nunique() < 2:
        raise InputError(
            f"scaling needs problems with two positive values of {x}; choose another with --x"
        )
    notes = [
        "Medians over the problems of each size, and a least-squares fit with its 95% interval."
    ]
    configs = shown_configs(cells, notes)
    cells = cells.without("problem", ~(sizes > 0), f"have no positive {x}")
    if cells.measure.name == "default":
        # Runs that all spend their budget scale in time alone.
        cells = cells.under(effort_unit(cells) if cells.runs.solved.any() else "seconds")
    numbers, label = _numbers(cells)
    medians = numbers.groupby(sizes).median()
    lines = []
    for style, config, name in configs:
        own = medians[config][medians[config].between(0, np.inf, "neither")]
        if len(own) < len(medians):
            notes.append("A size is left out where most problems were unsolved, or the value is 0.")
        lines += _points_and_fit(name, style, own.index.to_numpy(float), own.to_numpy())
    if not any(len(line.x) for line in lines):
        raise InputError(f"no size has a positive, finite {cells.measure.text}")
    chart = Lines("Scaling", Axis(x, log=True), Axis(label, log=True), lines, steps=False)
    return Plot([chart], [*notes, *cells.notes])


def _points_and_fit(name: str, style: int, x: Vector, y: Vector) -> list[Line]:
    """Return the points, and if there are several a power law, whose exponent joins the name."""
    if len(x) < 2:
        return [Line(name, style, x, y, look="points")]
    slope, intercept, half_interval = slope_interval(np.log(x), np.log(y))
    name += f": exponent {slope:.2f}"
    if np.isfinite(half_interval):
        name += f" ± {half_interval:.2f}"
    fit = Line("", style, x, np.exp(intercept) * x**slope, look="guide")
    return [fit, Line(name, style, x, y, look="points")]


def _numbers(cells: Cells) -> tuple[pd.DataFrame, str]:
    """The cells' numbers for one axis, and its label."""
    if cells.relative.all():
        return 100 * cells.numbers, "gap, %"
    mixed = ", as a fraction or an absolute error" if cells.relative.any() else ""
    return cells.numbers, cells.measure.text + mixed
