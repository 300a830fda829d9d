"""The best solution of each problem."""

from runner.analysis.data import SweepData
from storage import queries
from storage.queries import Record


def best_runs(data: SweepData) -> list[Record]:
    """The least violation first, then the best objective. A timed-out run's solution counts."""
    runs = data.runs[data.runs.objective.notna() & ~data.imported[data.runs.config]]
    ranked = runs.assign(cost=data.sign[runs.problem] * runs.objective).sort_values(
        ["problem", "violation", "cost", "evaluations", "id"]
    )
    found = []
    for run in ranked.drop_duplicates("problem").itertuples():
        key = queries.run_key(data.store, run.id)
        rows = queries.view_rows(data.store, "results", key)
        row = next(row for row in rows if row["sweep"] == data.configs[run.config]["sweep"])
        (solution,) = queries.view_rows(data.store, "solutions", key) or [{"solution": None}]
        found.append(row | {"kind": data.problems[run.problem]["kind"]} | solution)
    return found
