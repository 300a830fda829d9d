"""Plots that sum up all problems: ECDF, profiles and the critical-difference diagram."""

from collections.abc import Sequence

import numpy as np

from algorithms.core.errors import InputError
from runner.analysis import profiles
from runner.analysis.compare import ALL_PAIRS_UP_TO, Comparison, compare
from runner.analysis.hitting import targets_of
from runner.analysis.judged import Judged
from runner.analysis.plots.by_problem import efforts
from runner.analysis.plots.charts import Axis, CriticalDifference, Line, Lines, Plot
from runner.analysis.plots.scales import cost_grid, shown_configs


def ecdf(data: Judged, *, x: str | None = None, bounds: tuple[float, float] | None = None) -> Plot:
    x = x or data.axis
    bounds, budget = profiles.ecdf_bounds(data, bounds), profiles.longest(data, x)
    curves = profiles.ecdf(data, x, bounds)
    areas = [f" (AOCC {profiles.aocc(curve, x, budget):.3f})" for curve in curves]
    measure = "Distances from the optimum" if profiles.is_absolute(data) else "Gaps"
    notes = [
        f"{measure} from {bounds[1]:g} to {bounds[0]:g} are the targets, five to a decade.",
        f"AOCC is the mean height up to {budget:,.6g} {x}.",
        data.reference_note(),
    ]
    return _cumulative(data, "ECDF", x, "share of targets reached", curves, notes, budget, areas)


def performance_profile(
    data: Judged, *, x: str | None = None, target_gap: float | None = None
) -> Plot:
    if target_gap is None and data.runs.solved.any() and not data.has_target:
        (spent, x, _), meaning = efforts(data, x, None), "a proof in most runs"
        curves, notes = profiles.ratios_to_best(spent), [f"The cost is the median {x} to a proof."]
    else:
        x, targets = x or data.axis, targets_of(data, data.reference, target_gap)
        curves, meaning = profiles.performance_profile(data, x, targets.costs), targets.text
        notes = [f"The cost is the ERT in {x} to {meaning}.", data.reference_note()]
    if not any(len(curve.at) for curve in curves):
        raise InputError(f"no run reached {meaning}; raise --target-gap")
    end = 1.5 * max(curve.at.max(initial=1) for curve in curves)
    label = "cost as a multiple of the best"
    return _cumulative(data, "Performance profile", label, "share of problems", curves, notes, end)


def data_profile(data: Judged, *, tolerance: float = 1e-3) -> Plot:
    curves = profiles.data_profile(data, tolerance)
    end = 1.5 * max(curve.at.max(initial=1) for curve in curves)
    notes = [
        f"Solved means within {tolerance:g} of the way from the best value found to the start."
    ]
    return _cumulative(
        data, "Data profile", "evaluations / (n + 1)", "share of runs solved", curves, notes, end
    )


def _cumulative(
    data: Judged,
    title: str,
    x: str,
    y: str,
    curves: list[profiles.Steps],
    notes: list[str],
    end: float,
    suffixes: Sequence[str] = (),
) -> Plot:
    if not any(len(curve.at) for curve in curves):
        raise InputError("no run reached any target")
    start = min(curve.at[curve.at > 0].min(initial=end / 2) for curve in curves)
    lines = []
    for style, config in enumerate(shown_configs(data, notes)):
        curve = curves[config]
        grid = cost_grid(start, end, 300)
        if len(curve.at) <= 300:
            grid = np.unique([start, *curve.at.clip(start, end), end])
        name = data.configs[config]["name"] + (suffixes[config] if suffixes else "")
        lines.append(Line(name, style, grid, curve(grid)))
    return Plot(
        [Lines(title, Axis(x, end > 10 * start), Axis(y, limits=(-0.02, 1.02)), lines)], notes
    )


def critical_difference(data: Judged, *, alpha: float = 0.05) -> Plot:
    notes: list[str] = []
    best = shown_configs(data, notes, ALL_PAIRS_UP_TO)
    return rank_diagram(compare(data.only(data.runs.config.isin(best)), alpha), alpha, notes)


def rank_diagram(comparison: Comparison, alpha: float, notes: list[str]) -> Plot:
    if "mean_rank" not in comparison.ranking:
        raise InputError("ranks need at least two problems; for one, use the box plot")
    ranking, pairs = comparison.ranking.sort_values("mean_rank", kind="stable"), comparison.pairs
    names = ranking.configuration.tolist()
    differ = set(map(frozenset, pairs.loc[pairs.significant, ["a", "b"]].to_numpy()))
    cliques: list[tuple[int, int]] = []
    for first in range(len(names)):
        last = first
        while last + 1 < len(names) and not any(
            {a, names[last + 1]} in differ for a in names[first : last + 1]
        ):
            last += 1
        if last > first and (not cliques or last > cliques[-1][1]):
            cliques.append((first, last))
    notes.append(
        f"A bar joins those that the tests over problems cannot tell apart at the {alpha:g} level."
    )
    ranks = ranking.mean_rank.tolist()
    return Plot([CriticalDifference("Mean rank (lower is better)", names, ranks, cliques)], notes)
