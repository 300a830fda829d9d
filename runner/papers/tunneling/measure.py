"""Works out our figure for each claim in paper.toml.

The paper is Tanabe, Kanagawa, Ono and Yamauchi, "Arctangent-type Tunneling Algorithm for Global
Optimization". A run hits the optimum when it first finds an objective within a tolerance of it.
"""

import pandas as pd

from runner.reproduction.evidence import Evidence, Findings

_TOLERANCE = 1e-3


def successes(evidence: Evidence) -> Findings:
    """Measure how often each method hits the optimum (Tables 1 to 3), and what the pole adds."""
    table = pd.concat([_hit_rates(evidence, "one-variable"), _hit_rates(evidence, "shubert")])
    ours = {f"{label}, {problem}": value for (label, problem), value in table.percent.items()}
    on_eq_7 = table.percent.xs("eq. 7", level="problem")
    ours["lead"] = on_eq_7["arctangent"] - on_eq_7[["levy", "random"]].max()
    ours["pole"] = on_eq_7["arctangent"] - on_eq_7["pole removed"]
    ours["capped_pole"] = on_eq_7["capped"] - on_eq_7["capped, pole removed"]
    return Findings(ours, tables={"successes": table.reset_index()})


def _hit_rates(evidence: Evidence, sweep: str) -> pd.DataFrame:
    """Return a row for each method and problem.

    It has the `percent` of runs that hit, and the median evaluations `to_hit` and in all.
    """
    runs = evidence.runs(sweep)
    points = evidence.view(sweep, "traces")
    optimum = points.run_id.map(runs.best_known)
    hits = points[points.objective <= optimum + _TOLERANCE]
    runs["to_hit"] = hits.groupby("run_id").evaluations.min()
    runs["percent"] = 100 * runs.to_hit.notna().astype(float)
    measures = {"percent": "mean", "to_hit": "median", "evaluations": "median"}
    return runs.groupby(["label", "problem"]).agg(measures)
