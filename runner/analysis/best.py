"""The best solution of each problem."""

from runner.analysis.cells.study import Study
from storage import queries
from storage.queries import Record


def best_runs(study: Study) -> dict[int, Record]:
    """By problem, the best run's row of `results` with its solution.

    The least violation comes first, then the best objective. A timed-out run's solution counts.
    """
    runs = study.runs.assign(cost=study.of_problem("sign") * study.runs.objective)
    runs = runs[runs.objective.notna() & runs.config.map(~study.configs.imported)]
    ranked = runs.sort_values(["problem", "violation", "cost", "evaluations", "id"])
    found = {}
    for run in ranked.drop_duplicates("problem").itertuples():
        key = queries.run_key(study.store, run.id)
        rows = queries.view_rows(study.store, "results", key)
        row = next(row for row in rows if row["sweep"] == study.sweeps[run.sweep]["name"])
        (solution,) = queries.view_rows(study.store, "solutions", key) or [{"solution": None}]
        found[run.problem] = row | {"kind": study.problems.kind[run.problem]} | solution
    return found
