"""Our side of each claim in paper.toml."""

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


def examples(evidence: Evidence) -> Findings:
    table = _successes(evidence, "one-variable", "camel", "five-peaks")
    ours = table[table.learning].set_index("problem").final.to_dict()
    return Findings(ours | {"off": table[~table.learning].final.max()}, tables={"examples": table})


def benchmarks(evidence: Evidence) -> Findings:
    table = _successes(evidence, "rastrigin", "shifted", "schwefel", "rosenbrock")
    ours = table[table.learning].groupby("problem").final.max().to_dict()
    final = pd.concat([evidence.series("rosenbrock", f"final_x{v}").last() for v in (0, 1)], axis=1)
    ours["distance"] = (final - 1).abs().max(axis=1).median()
    return Findings(ours, tables={"benchmarks": table})


def _successes(evidence: Evidence, *sweeps: str) -> pd.DataFrame:
    """In percent, for the final state and for the best one visited."""
    tables = []
    for sweep in sweeps:
        runs, last = evidence.runs(sweep), evidence.series(sweep, "final").last()
        feasible = evidence.series(sweep, "final_violation").last() == 0
        runs["problem"] = runs.problem.str.replace(r",instance=\d+", "", regex=True)
        runs["final_gap"] = last - runs.best_known
        runs["final"] = 100.0 * ((runs.final_gap <= _TOLERANCES[sweep]) & feasible)
        runs["best"] = 100.0 * (runs.objective - runs.best_known <= _TOLERANCES[sweep])
        measures = {"final": "mean", "best": "mean", "final_gap": "median"}
        tables.append(runs.groupby(["problem", "label", "learning"]).agg(measures).reset_index())
    return pd.concat(tables, ignore_index=True)
