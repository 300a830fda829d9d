"""Plots with a point for each problem: cactus, scatter and scaling."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError, choose
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.hitting import hitting_times, targets_of
from runner.analysis.cells.measures import EFFORTS, effort_unit
from runner.analysis.plots.charts import COLOURS, Axis, Line, Lines, Plot, spans_decades
from runner.analysis.plots.scales import shown_configs
from runner.analysis.stats.ranks import slope_interval


def cactus(cells: Cells, *, x: str | None = None, target_gap: float | None = None) -> Plot:
    """How many problems each configuration solves with how much effort."""
    if target_gap is None and (cells.has_target or cells.runs.solved.any()):
        unit = x or (cells.measure.name if cells.measure.name in EFFORTS else effort_unit(cells))
        spent, notes = cells.under(unit).numbers, []
        meaning = "proving the answer or reaching the sweep's target"
    else:
        targets, unit = targets_of(cells, target_gap), x or cells.axis
        spent = cells.per_seed(hitting_times(cells, targets.costs)[unit]).median().unstack()
        meaning, notes = f"reaching {targets.text}", targets.notes
    spent = spent.clip(lower=1 if unit == "evaluations" else 1e-6)
    if not len(finite := spent.to_numpy()[spent < np.inf]):
        raise InputError(f"no problem was solved in most of its runs, where that means {meaning}")
    notes = [f"A problem counts at the median of its runs. Solved means {meaning}.", *notes]
    start, end = finite.min() / 1.3, 1.3 * finite.max()

    def line(name: str, style: int, times: pd.Series) -> Line:
        grid = np.unique([start, *times[times < np.inf], end])
        return Line(name, style, grid, np.searchsorted(np.sort(times), grid, "right").astype(float))

    lines = [line(name, style, spent[c]) for style, c, name in shown_configs(cells, notes)]
    if len(cells.configs) > 1:
        best = line("virtual best", 2 * len(COLOURS) - 1, spent.min(axis=1))
        lines.append(best._replace(look="guide"))
    y = Axis(f"problems solved, of {len(spent)}", limits=(-0.02 * len(spent), 1.04 * len(spent)))
    return Plot([Lines("Cactus plot", Axis(unit, end > 10 * start), y, lines)], notes)


def scatter(cells: Cells, *, pair: Sequence[str] = ()) -> Plot:
    """The cells of two configurations against each other; by default the best two."""
    configs = {name: config for config, name in cells.configs["name"].items()}
    both = [configs[choose(name, configs, "configuration")] for name in pair] or cells.order[:2]
    if len(both) != 2 or both[0] == both[1]:
        raise InputError("a scatter plot needs two different configurations")
    lacking = cells.ranks[both].isna().any(axis=1)
    cells = cells.without("problem", lacking, "lack runs of one of the two")
    cells = cells.only(cells.runs.config.isin(both)).plain
    numbers, label = _numbers(cells)
    values = numbers[both].to_numpy()
    if not len(finite := values[np.isfinite(values)]):
        raise InputError(f"neither has a finite {cells.measure.text} on any problem")
    notes = [f"A point is a problem, at its {cells.measure.summed_by} over seeds."]
    log = spans_decades(finite[finite > 0]) and finite.min() >= 0
    low, high = finite[finite > 0].min() if log else finite.min(), finite.max()
    if log and not finite.all():
        notes.append("A value of 0 is drawn at the lower edge.")
    margin = 0.08 * (high - low or abs(high) or 1)
    low, high = (low / 2, high * 2) if log else (low - margin, high + margin)
    x, y = values.clip(low, high).T
    ends, whole = np.array([low, high]), np.isfinite(values).all(axis=1)
    lines = [
        Line("", len(COLOURS) - 1, ends, ends, look="guide"),
        Line("", 0, x[whole], y[whole], look="points"),
    ]
    if not whole.all():
        notes.append("Unsolved or infeasible is drawn at the far edge.")
        lines.append(Line("one is unsolved or infeasible", 1, x[~whole], y[~whole], look="points"))
    a, b = (Axis(name, log) for name in cells.configs["name"][both])
    return Plot([Lines(label, a, b, lines, steps=False)], [*notes, *cells.notes])


def scaling(cells: Cells, *, x: str = "n") -> Plot:
    """The measure against the feature `x`, with a power law fitted to each configuration."""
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
    medians, lines = numbers.groupby(sizes).median(), []
    for style, config, name in configs:
        own = medians[config][medians[config].between(0, np.inf, "neither")]
        size, y = own.index.to_numpy(float), own.to_numpy()
        if len(own) < len(medians):
            notes.append("A size is left out where most problems were unsolved, or the value is 0.")
        if len(own) > 1:
            slope, intercept, half = slope_interval(np.log(size), np.log(y))
            name += f": exponent {slope:.2f}" + (f" ± {half:.2f}" if np.isfinite(half) else "")
            lines.append(Line("", style, size, np.exp(intercept) * size**slope, look="guide"))
        lines.append(Line(name, style, size, y, look="points"))
    if not any(len(line.x) for line in lines):
        raise InputError(f"no size has a positive, finite {cells.measure.text}")
    chart = Lines("Scaling", Axis(x, True), Axis(label, True), lines, steps=False)
    return Plot([chart], [*notes, *cells.notes])


def _numbers(cells: Cells) -> tuple[pd.DataFrame, str]:
    """The cells' numbers for one axis, and its label."""
    if cells.relative.all():
        return 100 * cells.numbers, "gap, %"
    mixed = ", as a fraction or an absolute error" if cells.relative.any() else ""
    return cells.numbers, cells.measure.text + mixed
