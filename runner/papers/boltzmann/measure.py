"""Works out our figure for each claim in paper.toml, with a function for each of its parts.

The paper is Oguma, "強化学習をとり入れたボルツマン・マシンによる非線形計画問題の大域的最適解の解法".
It reports the final state, in which the machine ends, and not the best state that it visits. So
a run succeeds here if its final state is feasible and within a tolerance of the optimum.
"""

import pandas as pd

from runner.reproduction.evidence import Evidence, Findings

_TOLERANCES = {
    "one-variable": 1e-3,
    "camel": 1e-3,
    "five-peaks": 1e-2,
    "rastrigin": 1e-2,
    "shifted": 1e-2,
    "schwefel": 0.1,
    "rosenbrock": 1e-3,
}
"""For each sweep, how far above the optimum an objective may be and count as a success."""


def examples(evidence: Evidence) -> Findings:
    """Measure the success rate on each small example, and the best of them with learning off."""
    table = _success_rates(evidence, "one-variable", "camel", "five-peaks")
    ours = table[table.learning].set_index("problem").final.to_dict()
    ours["off"] = table[~table.learning].final.max()
    return Findings(ours, tables={"examples": table})


def benchmarks(evidence: Evidence) -> Findings:
    """Measure the best setting's success rate on each function, and how near Rosenbrock ends."""
    table = _success_rates(evidence, "rastrigin", "shifted", "schwefel", "rosenbrock")
    ours = table[table.learning].groupby("problem").final.max().to_dict()

    coordinates = [evidence.series("rosenbrock", name).last() for name in ("final_x0", "final_x1")]
    from_optimum = pd.concat(coordinates, axis=1) - 1  # which is at (1, 1)
    ours["distance"] = from_optimum.abs().max(axis=1).median()
    return Findings(ours, tables={"benchmarks": table})


def _success_rates(evidence: Evidence, *sweeps: str) -> pd.DataFrame:
    """Return a row for each problem and setting of these sweeps.

    `final` and `best` are the percentages of runs whose final state and whose best state are at
    the optimum. `final_gap` is the final state's median distance above it.
    """
    tables = []
    for sweep in sweeps:
        tolerance = _TOLERANCES[sweep]
        runs = evidence.runs(sweep)
        ends_feasible = evidence.series(sweep, "final_violation").last() == 0
        # The random shifts of one function count as one problem.
        runs["problem"] = runs.problem.str.replace(r",instance=\d+", "", regex=True)
        runs["final_gap"] = evidence.series(sweep, "final").last() - runs.best_known
        runs["final"] = (runs.final_gap <= tolerance) & ends_feasible
        runs["best"] = runs.objective - runs.best_known <= tolerance
        runs[["final", "best"]] = 100 * runs[["final", "best"]].astype(float)
        measures = {"final": "mean", "best": "mean", "final_gap": "median"}
        tables.append(runs.groupby(["problem", "label", "learning"]).agg(measures).reset_index())
    return pd.concat(tables, ignore_index=True)
