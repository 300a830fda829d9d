"""Plots with a point for each problem: cactus, scatter and scaling."""

from collections.abc import Sequence

import numpy as np

from algorithms.core.errors import InputError, choose
from algorithms.core.problem import Vector
from runner.analysis.hitting import hitting_times, targets_of
from runner.analysis.judged import Judged
from runner.analysis.measures import EFFORTS, effort_unit
from runner.analysis.plots.charts import COLOURS, Axis, Line, Lines, Plot, spans_decades
from runner.analysis.plots.scales import shown_configs
from runner.analysis.quantiles import group_quantiles
from runner.analysis.selection import facts_of
from runner.analysis.statistics import slope_interval


def efforts(data: Judged, x: str | None, target_gap: float | None) -> tuple[Vector, str, str]:
    """By problem and configuration, the median effort to solve; its unit; what solving means."""
    unit = x or (data.measure.name if data.measure.name in EFFORTS else effort_unit(data))
    if target_gap is None and (data.has_target or data.runs.solved.any()):
        spent = np.where(data.runs.solved, data.outcome(unit).astype(float), np.inf)
        meaning = "proving the answer or reaching the sweep's target"
    else:
        targets, unit = targets_of(data, data.reference, target_gap), x or data.axis
        spent = hitting_times(data, targets.costs)[unit]
        meaning = f"reaching {targets.text}. {data.reference_note()}".rstrip(". ")
    medians = group_quantiles(data.cell, spent, data.present.size, [0.5]).reshape(data.shape)
    return np.maximum(medians, 1 if unit == "evaluations" else 1e-6), unit, meaning


def cactus(data: Judged, *, x: str | None = None, target_gap: float | None = None) -> Plot:
    spent, unit, meaning = efforts(data, x, target_gap)
    if not np.isfinite(spent).any():
        raise InputError(f"no problem was solved in most of its runs, where that means {meaning}")
    notes = [f"A problem counts at the median of its runs. Solved means {meaning}."]
    curves = [(data.configs[c]["name"], spent[:, c]) for c in shown_configs(data, notes)]
    if len(data.configs) > 1:
        curves.append(("virtual best", spent.min(axis=1)))
    start, end = spent.min() / 1.3, 1.3 * spent[np.isfinite(spent)].max()
    lines = []
    for style, (name, times) in enumerate(curves):
        grid = np.unique([start, *times[np.isfinite(times)], end])
        lines.append(
            Line(name, style, grid, np.searchsorted(np.sort(times), grid, "right").astype(float))
        )
    if len(data.configs) > 1:
        lines[-1] = lines[-1]._replace(style=2 * len(COLOURS) - 1, look="guide")
    y = Axis(f"problems solved, of {len(spent)}", limits=(-0.02 * len(spent), 1.04 * len(spent)))
    return Plot([Lines("Cactus plot", Axis(unit, end > 10 * start), y, lines)], notes)


def scatter(data: Judged, *, pair: Sequence[str] = ()) -> Plot:
    names = [config["name"] for config in data.configs]
    if len(names) < 2 or len(pair) not in (0, 2):
        raise InputError("a scatter plot needs two configurations")
    both = [names.index(choose(n, names, "configuration")) for n in pair] or data.order[:2].tolist()
    if both[0] == both[1]:
        raise InputError("a scatter plot needs two different configurations")
    a, b = (names[config] for config in both)
    data = data.only(data.runs.config.isin(both)).shared().plain
    values, label = _values(data)
    values = values[:, :: 1 if both[0] < both[1] else -1]
    finite = values[np.isfinite(values)]
    if not len(finite):
        raise InputError(f"neither has a finite {data.measure.text} on any problem")
    notes = [
        f"A point is a problem, at its {'mean' if data.measure.mean else 'median'} over seeds."
    ]
    log = spans_decades(finite[finite > 0]) and finite.min() >= 0
    low, high = finite[finite > 0].min() if log else finite.min(), finite.max()
    if log and not finite.all():
        notes.append("A value of 0 is drawn at the lower edge.")
    margin = 0.08 * (high - low or abs(high) or 1)
    low, high = (low / 2, high * 2) if log else (low - margin, high + margin)
    if len(finite) < values.size:
        notes.append("Unsolved or infeasible is drawn at the far edge.")
    x, y = values.clip(low, high).T
    ends, whole = np.array([low, high]), np.isfinite(values).all(axis=1)
    lines = [
        Line("", len(COLOURS) - 1, ends, ends, look="guide"),
        Line("", 0, x[whole], y[whole], look="points"),
    ]
    if not whole.all():
        lines.append(Line("one is unsolved or infeasible", 1, x[~whole], y[~whole], look="points"))
    chart = Lines(label, Axis(a, log), Axis(b, log), lines, steps=False)
    return Plot([chart], [*notes, *data.notes])


def scaling(data: Judged, *, x: str = "n") -> Plot:
    facts = list(map(facts_of, data.problems))
    numeric = {name for f in facts for name, value in f.items() if type(value) in (int, float)}
    x = choose(x, numeric, "numeric feature")
    sizes = np.array([f[x] if type(f.get(x)) in (int, float) else np.nan for f in facts], float)
    if len(levels := np.unique(sizes[sizes > 0])) < 2:
        raise InputError(
            f"scaling needs problems with two positive values of {x}; choose another with --x"
        )
    notes = [
        "Medians over the problems of each size, and a least-squares fit with its 95% interval."
    ]
    configs = shown_configs(data, notes)
    if data.measure.name == "default":
        # Runs that all spend their budget scale in time alone.
        solving = data.runs.solved.any()
        data = Judged.of(data, effort_unit(data) if solving else "seconds")
    values, label = _values(data)
    values, level = values[sizes > 0], np.searchsorted(levels, sizes[sizes > 0])
    lines = []
    for style, config in enumerate(configs):
        y, name = (
            group_quantiles(level, values[:, config], len(levels), [0.5])[0],
            data.configs[config]["name"],
        )
        good = np.isfinite(y) & (y > 0)
        if not good.all():
            notes.append("A size is left out where most problems were unsolved, or the value is 0.")
        if good.sum() > 1:
            slope, intercept, half = slope_interval(np.log(levels[good]), np.log(y[good]))
            name += f": exponent {slope:.2f}" + f" ± {half:.2f}" * bool(np.isfinite(half))
            fit = np.exp(intercept) * levels[good] ** slope
            lines.append(Line("", style, levels[good], fit, look="guide"))
        lines.append(Line(name, style, levels[good], y[good], look="points"))
    if not any(len(line.x) for line in lines):
        raise InputError(f"no size has a positive, finite {data.measure.text}")
    return Plot([Lines("Scaling", Axis(x, True), Axis(label, True), lines, steps=False)], notes)


def _values(data: Judged) -> tuple[Vector, str]:
    if data.measure.name == "gap" and data.is_relative(data.reference).all():
        return 100 * data.numbers, "gap, %"
    return data.numbers, data.measure.text
