"""Our side of each claim in paper.toml."""

import pandas as pd

from runner.reproduction.evidence import Evidence, Findings

_TOLERANCE = 1e-3


def successes(evidence: Evidence) -> Findings:
    tables = []
    for sweep in ("one-variable", "shubert"):
        runs, points = evidence.runs(sweep), evidence.view(sweep, "traces")
        hits = points[points.objective <= points.run_id.map(runs.best_known) + _TOLERANCE]
        runs["to_hit"] = hits.groupby("run_id").evaluations.min()
        runs["percent"] = 100.0 * runs.to_hit.notna()
        measures = {"percent": "mean", "to_hit": "median", "evaluations": "median"}
        tables.append(runs.groupby(["label", "problem"]).agg(measures))
    table = pd.concat(tables)
    ours = {f"{label}, {problem}": value for (label, problem), value in table.percent.items()}
    tilted = table.percent.xs("eq. 7", level="problem")
    ours["lead"] = tilted["arctangent"] - tilted[["levy", "random"]].max()
    ours["pole"] = tilted["arctangent"] - tilted["pole removed"]
    ours["capped_pole"] = tilted["capped"] - tilted["capped, pole removed"]
    return Findings(ours, tables={"successes": table.reset_index()})
