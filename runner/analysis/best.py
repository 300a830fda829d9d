"""Finds the best run on each problem, for `runner best` and for pictures of solutions.

A study is the table of some sweeps' runs, with their problems and configurations (`Study`).
"""

from runner.analysis.cells.study import Study
from storage import queries
from storage.queries import Record


def best_runs(study: Study) -> dict[int, Record]:
    """Return, by problem number, the best run's row of `results` with its `kind` and `solution`.

    The least violation comes first, then the best objective. A timed-out run's solution counts,
    and an imported value does not.
    """
    runs = study.runs.assign(cost=study.of_problem("sign") * study.runs.objective)
    runs = runs[runs.objective.notna() & runs.config.map(~study.configs.imported)]
    ranked = runs.sort_values(["problem", "violation", "cost", "evaluations", "id"])
    found = {}
    for run in ranked.drop_duplicates("problem").itertuples():
        run_id = queries.run_key(study.store, run.id)
        rows = queries.view_rows(study.store, "results", run_id)  # one for each sweep that has it
        row = next(row for row in rows if row["sweep"] == study.sweeps[run.sweep]["name"])
        solutions = queries.view_rows(study.store, "solutions", run_id)
        solution = solutions[0] if solutions else {"solution": None}
        found[run.problem] = row | {"kind": study.problems.kind[run.problem]} | solution
    return found
