"""Works out our figure for each claim in paper.toml, with a function for each of its parts.

The paper is Okano and Koda, "A Gradient Method Using Gaussian White Noise and Its Application to
the TSP". It compares SNR, which estimates gradients from noise, with DA, which has exact ones and
is our solver `descent`. Most figures vary mu_max, the length of the first step. Tours are given as
a percentage of LK, the tour that one Lin-Kernighan descent finds on the same instance.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from runner.analysis.plots.charts import Axis, Line, Lines, Plot
from runner.reproduction.evidence import Evidence, Findings, line

_STEP_AXIS = Axis("mu_max", log=True)
_METHODS = {"snr": "SNR", "descent": "DA"}
"""The paper's name for each of our solvers."""

# The paper's best points in its figures: by solver, from mu_max to the value.
_PAPERS_FAILURES = {"snr": {5.6: 24.0}, "descent": {3.2: 12.0}}
_PAPERS_ITERATIONS = {"snr": {5.6: 31.0}, "descent": {3.2: 46.0}}
_PAPERS_TOURS = {"snr": {100.0: 100.8}, "descent": {178.0: 100.3}}


def slope(evidence: Evidence) -> Findings:
    """Measure figure 2: the estimated slope of x squared, which should be 2x."""
    runs = evidence.runs("slope")
    runs["slope"] = evidence.series("slope", "slope").last()
    fitted_factor, _ = np.polyfit(runs["at"], runs.slope, 1)
    estimates = runs[runs.seed == 0].set_index("at").slope
    lines = [line("estimated from 100 samples", 0, estimates), line("2x", 1, {-3: -6, 3: 6})]
    chart = Lines("Figure 2", Axis("x"), Axis("slope of x squared"), lines, steps=False)
    return Findings({"slope": fitted_factor}, {"figure-2": Plot([chart])})


def hopfield_tank(evidence: Evidence) -> Findings:
    """Measure figures 3 and 4: how often and how soon each method reaches a valid tour."""
    runs = evidence.runs("hopfield-tank")
    failed = runs.objective.isna()
    iterations = evidence.series("hopfield-tank", "current").size()  # one point an iteration
    runs["failures"] = 100 * failed.astype(float)
    runs["iterations"] = iterations[runs.index].mask(failed)
    means = runs.groupby(["solver", "mu_max"])[["failures", "iterations"]].mean()

    ours = {}
    for solver in _METHODS:
        by_step = means.loc[solver]
        best_step = by_step.failures.idxmin()
        ours[f"{solver}_mu"] = best_step
        ours[f"{solver}_failures"] = by_step.failures.loc[best_step]
        ours[f"{solver}_iterations"] = by_step.iterations.loc[best_step]

    title = "Figures 3 and 4"
    plot = Plot(
        [
            _step_chart(title, "failed trials, %", means.failures, _PAPERS_FAILURES),
            _step_chart(title, "iterations to a valid tour", means.iterations, _PAPERS_ITERATIONS),
        ]
    )
    return Findings(ours, {"figures-3-4": plot})


def held_karp(evidence: Evidence) -> Findings:
    """Measure figures 6 and 7: each method's best CH(x) tour, and how far it raises the bound."""
    runs = evidence.runs("held-karp")
    bounds = evidence.series("held-karp", "lower_bound")
    lk = _lin_kernighan_lengths(runs)
    runs["tour"] = 100 * evidence.series("held-karp", "ch_tour").min() / lk
    runs["returned_tour"] = 100 * runs.objective / lk
    runs["bound"] = (lk - bounds.max()) / (lk - bounds.first())  # the share of the gap that is left
    means = runs.groupby(["solver", "mu_max"])[["tour", "returned_tour", "bound"]].mean()

    ours = {}
    for solver in _METHODS:
        ours[f"{solver}_tour"] = means.loc[solver].tour.min()
        ours[f"{solver}_mu"] = means.loc[solver].bound.idxmin()

    title = "Figures 6 and 7"
    plot = Plot(
        [
            _step_chart(title, "CH(x), % of LK", means.tour, _PAPERS_TOURS),
            _step_chart(title, "f(best) / f(start)", means.bound, {}),
        ]
    )
    return Findings(ours, {"figures-6-7": plot}, {"held-karp": means.reset_index()})


def addition(evidence: Evidence) -> Findings:
    """Measure figures 9 and 10: SNR's tours in the addition formulation, and its two controls'."""
    runs = evidence.runs("addition")
    runs["percent"] = 100 * runs.objective / _lin_kernighan_lengths(runs)
    by_step = runs[runs.solver == "snr"].groupby("mu_max").percent.mean()
    ours = runs.groupby("solver").percent.mean().to_dict()
    ours["snr"] = by_step.min()  # at its best step, not over all of them
    ours["mu"] = by_step.idxmin()

    lines = [line("SNR", 0, by_step), line("SNR, paper", 2, {10: 99.3})]
    figure_9 = Lines("Figure 9", _STEP_AXIS, Axis("tour, % of LK"), lines, steps=False)
    example_run = runs.index[runs.mu_max == 10][0]
    values = evidence.series("addition", "current").get_group(example_run).reset_index(drop=True)
    figure_10 = Lines(
        "Figure 10", Axis("iteration"), Axis("f(x)"), [line("mu_max = 10", 0, values)]
    )
    return Findings(ours, {"figure-9": Plot([figure_9]), "figure-10": Plot([figure_10])})


def table1(evidence: Evidence) -> Findings:
    """Measure Table 1: SNR's and LK's tours on TSPLIB instances, as a percentage of the optimum."""
    runs = evidence.runs("table1")
    ours = 100 + 100 * runs.pivot(index="problem", columns="solver", values="gap")
    paper = pd.read_csv(Path(__file__).with_name("table1.csv"), comment="#", index_col="name")
    paper = paper.rename(columns={"lk": "lin-kernighan"})
    paper = paper.loc[paper.index.isin(ours.index), list(ours.columns)]
    ours = ours.loc[paper.index]  # in the paper's order

    plot = Plot([_beside_paper(solver, paper[solver], ours[solver]) for solver in ours.columns])
    table = ours.round(2).join(paper.add_suffix(" (paper)")).reset_index()
    return Findings(ours.mean().to_dict(), {"table-1": plot}, {"table-1": table})


def _lin_kernighan_lengths(runs: pd.DataFrame) -> pd.Series:
    """Return for each run the length of the LK tour on its instance."""
    by_problem = runs[runs.solver == "lin-kernighan"].set_index("problem").objective
    return runs.problem.map(by_problem)


def _step_chart(
    title: str, y_label: str, means: pd.Series, published: Mapping[str, Mapping[float, float]]
) -> Lines:
    """Chart `means`, which is indexed by solver and mu_max, with the paper's points beside it."""
    lines: list[Line] = []
    for solver, name in _METHODS.items():
        lines.append(line(name, len(lines), means.loc[solver]))
    for solver, points in published.items():
        lines.append(line(f"{_METHODS[solver]}, paper", len(lines), points))
    return Lines(title, _STEP_AXIS, Axis(y_label), lines, steps=False)


def _beside_paper(solver: str, paper: pd.Series, ours: pd.Series) -> Lines:
    """Chart our percentage on each instance against the paper's."""
    instances = Line("", 0, paper.to_numpy(), ours.to_numpy())
    diagonal = line("equal", 9, {100: 100, 107: 107})
    return Lines(
        f"Table 1: {solver}",
        Axis("paper, % of optimal"),
        Axis("ours, % of optimal"),
        [instances, diagonal],
        steps=False,
    )
