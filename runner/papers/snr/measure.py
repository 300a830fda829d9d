"""Our side of each claim in paper.toml."""

from pathlib import Path

import numpy as np
import pandas as pd

from runner.analysis.plots.charts import Axis, Line, Lines, Plot
from runner.reproduction.evidence import Evidence, Findings, line

_STEP = Axis("mu_max", log=True)
_METHODS = {"snr": "SNR", "descent": "DA"}


def slope(evidence: Evidence) -> Findings:
    runs = evidence.runs("slope").assign(slope=evidence.series("slope", "slope").last())
    estimates = runs[runs.seed == 0].set_index("at").slope
    lines = [line("estimated from 100 samples", 0, estimates), line("2x", 1, {-3: -6, 3: 6})]
    chart = Lines("Figure 2", Axis("x"), Axis("slope of x squared"), lines, steps=False)
    return Findings(
        {"slope": np.polyfit(runs["at"], runs.slope, 1)[0]}, {"figure-2": Plot([chart])}
    )


def hopfield_tank(evidence: Evidence) -> Findings:
    runs = evidence.runs("hopfield-tank")
    converged = runs.objective.notna()
    iterations = evidence.series("hopfield-tank", "current").size()[runs.index].where(converged)
    means = (
        runs.assign(failures=100.0 * ~converged, iterations=iterations)
        .groupby(["solver", "mu_max"])[["failures", "iterations"]]
        .mean()
    )
    ours = {}
    for solver in _METHODS:
        mu = ours[f"{solver}_mu"] = means.loc[solver].failures.idxmin()
        ours |= {f"{solver}_{name}": value for name, value in means.loc[solver, mu].items()}
    published = {"failures": ({5.6: 24.0}, {3.2: 12.0}), "iterations": ({5.6: 31.0}, {3.2: 46.0})}
    titles = {"failures": "failed trials, %", "iterations": "iterations to a valid tour"}
    charts = [
        _by_step("Figures 3 and 4", titles[name], means[name], published[name]) for name in titles
    ]
    return Findings(ours, {"figures-3-4": Plot([*charts])})


def held_karp(evidence: Evidence) -> Findings:
    runs, bounds = evidence.runs("held-karp"), evidence.series("held-karp", "lower_bound")
    lk = _lin_kernighan(runs)
    runs["tour"] = 100 * evidence.series("held-karp", "ch_tour").min() / lk
    runs["returned_tour"] = 100 * runs.objective / lk
    runs["bound"] = (lk - bounds.max()) / (lk - bounds.first())
    means = runs.groupby(["solver", "mu_max"])[["tour", "returned_tour", "bound"]].mean()
    ours = {f"{solver}_tour": means.loc[solver].tour.min() for solver in _METHODS}
    ours |= {f"{solver}_mu": means.loc[solver].bound.idxmin() for solver in _METHODS}
    charts = [
        _by_step("Figures 6 and 7", "CH(x), % of LK", means.tour, ({100: 100.8}, {178: 100.3})),
        _by_step("Figures 6 and 7", "f(best) / f(start)", means.bound, ()),
    ]
    return Findings(ours, {"figures-6-7": Plot([*charts])}, {"held-karp": means.reset_index()})


def addition(evidence: Evidence) -> Findings:
    runs = evidence.runs("addition")
    runs["percent"] = 100 * runs.objective / _lin_kernighan(runs)
    by_step = runs[runs.solver == "snr"].groupby("mu_max").percent.mean()
    ours = runs.groupby("solver").percent.mean().to_dict() | {
        "snr": by_step.min(),
        "mu": by_step.idxmin(),
    }
    example = runs.index[runs.mu_max == 10][0]
    path = evidence.series("addition", "current").get_group(example).reset_index(drop=True)
    lines = [line("SNR", 0, by_step), line("SNR, paper", 2, {10: 99.3})]
    plots = {
        "figure-9": Plot([Lines("Figure 9", _STEP, Axis("tour, % of LK"), lines, steps=False)]),
        "figure-10": Plot(
            [Lines("Figure 10", Axis("iteration"), Axis("f(x)"), [line("mu_max = 10", 0, path)])]
        ),
    }
    return Findings(ours, plots)


def table1(evidence: Evidence) -> Findings:
    runs = evidence.runs("table1")
    ours = 100 + 100 * runs.pivot(index="problem", columns="solver", values="gap")
    paper = pd.read_csv(Path(__file__).with_name("table1.csv"), comment="#", index_col="name")
    paper = paper[paper.index.isin(ours.index)].rename(columns={"lk": "lin-kernighan"})[
        ours.columns
    ]
    ours = ours.loc[paper.index]
    charts = [
        Lines(
            f"Table 1: {solver}",
            Axis("paper, % of optimal"),
            Axis("ours, % of optimal"),
            [
                Line("", 0, paper[solver].to_numpy(), ours[solver].to_numpy()),
                line("equal", 9, {100: 100, 107: 107}),
            ],
            steps=False,
        )
        for solver in ours
    ]
    table = ours.round(2).join(paper.add_suffix(" (paper)")).reset_index()
    return Findings(
        ours.mean().to_dict(),
        {"table-1": Plot([*charts])},
        {"table-1": table},
    )


def _lin_kernighan(runs: pd.DataFrame) -> pd.Series:
    """For each run, the length of the one descent on its instance."""
    return runs.problem.map(runs[runs.solver == "lin-kernighan"].set_index("problem").objective)


def _by_step(
    title: str, y: str, means: pd.Series, published: tuple[dict[float, float], ...]
) -> Lines:
    lines = [
        line(name, style, means.loc[solver])
        for style, (solver, name) in enumerate(_METHODS.items())
    ]
    for style, (name, point) in enumerate(zip(_METHODS.values(), published, strict=False), 2):
        lines.append(line(f"{name}, paper", style, point))
    return Lines(title, _STEP, Axis(y), lines, steps=False)
