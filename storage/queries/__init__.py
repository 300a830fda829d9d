"""Reads the store row by row. For many runs at once, `storage.arrays` is quicker.

Callers write `queries.counts(store, sweep)` and so on, whichever of these modules it is in.
"""

from storage.queries.of_runs import (
    definitions,
    ended,
    evidence,
    file,
    has_several_environments,
    kept_files,
    run_key,
    solutions,
    stored_run,
    versions_of,
)
from storage.queries.of_sweeps import (
    budgets,
    checkpointed,
    configs,
    counts,
    drivers_ever,
    environments,
    failures,
    flagged,
    problems,
    running,
    solvers,
    submitted_without_driver,
    sweep,
    sweeps,
    unverified,
)
from storage.queries.of_views import (
    page_of_results,
    results,
    users_query,
    view_columns,
    view_of_sweep,
    view_rows,
)
from storage.queries.rows import Record

__all__ = [
    "Record",
    "budgets",
    "checkpointed",
    "configs",
    "counts",
    "definitions",
    "drivers_ever",
    "ended",
    "environments",
    "evidence",
    "failures",
    "file",
    "flagged",
    "has_several_environments",
    "kept_files",
    "page_of_results",
    "problems",
    "results",
    "run_key",
    "running",
    "solutions",
    "solvers",
    "stored_run",
    "submitted_without_driver",
    "sweep",
    "sweeps",
    "unverified",
    "users_query",
    "versions_of",
    "view_columns",
    "view_of_sweep",
    "view_rows",
]
