"""The store's record that a Ray cluster is to finish a sweep, which outlasts that cluster's head.

A store may be shared, so a submission names its cluster. That name is in the head's environment, and
so the sweep's first driver, which runs there, writes the submission. It ends when the sweep is
finished, cancelled or stopped at a failure, or when someone starts the sweep while it has no driver.
"""

import json
import time
from typing import TYPE_CHECKING, NamedTuple

from runner.driver.progress import duration
from storage import queries, sweeps
from storage.location import Location, is_server
from storage.queries import Record
from storage.store import Store

if TYPE_CHECKING:  # `runner status` should not have to load the planner
    from runner.driver.options import Options

CLUSTER_VARIABLE = "RUNNER_CLUSTER"
"""The environment variable that names a cluster. A head without it records no submissions."""


class Submission(NamedTuple):
    """What a cluster needs to know to give a sweep another driver.

    Attributes:
        cluster: The cluster's name.
        job: The id of the Ray job of its latest driver.
        workers: The most runs to make at once, or None for as many as there is room for.
        fail_fast: Whether to stop at the first run that fails.
        failures: How many runs had failed or timed out before the sweep was submitted.
        ended: How many runs had ended when the latest driver was started.
        fruitless: How many drivers in a row, before that one, have ended no run.
        due: The Unix time before which no other driver is started.
        error: Why the driver before the next one failed, if that is known.
    """

    cluster: str
    job: str
    workers: int | None
    fail_fast: bool
    failures: int
    ended: int
    fruitless: int = 0
    due: float = 0.0
    error: str | None = None

    def is_over(self, counts: dict[str, int]) -> bool:
        """Return whether a sweep with these counts of runs by status needs no more drivers.

        This asks the results themselves, as a driver may be killed just after it stored the last.
        """
        has_failed_fast = self.fail_fast and _failures(counts) > self.failures
        return has_failed_fast or not counts["pending"] + counts["running"]


def of(sweep: Record) -> Submission | None:
    """Return the submission in this row of the table `sweeps`, if it has one."""
    return Submission(**json.loads(sweep["submission"])) if sweep["submission"] else None


def begin(store: Store, sweep: int, cluster: str, job: str, options: "Options") -> None:
    """Record that the `cluster` is to finish the sweep with this id, and that `job` drives it now."""
    counts = queries.counts(store, sweep)
    submission = Submission(
        cluster, job, options.workers, options.fail_fast, _failures(counts), ended_runs(counts)
    )
    sweeps.submit(store, sweep, _as_text(submission))


def change(store: Store, sweep: Record, new: Submission | None) -> bool:
    """Replace or remove the submission in this row, unless the store has another one by now.

    Returns:
        Whether it was changed.
    """
    text = _as_text(new) if new else None
    return sweeps.swap_submission(store, sweep["id"], sweep["submission"], text)


def end(store: Store, sweep: int, job: str) -> None:
    """Remove the submission of the sweep with this id, unless it has passed to another job."""
    for row in queries.sweeps(store):
        submission = of(row)
        if row["id"] == sweep and submission and submission.job == job:
            change(store, row, None)


def waiting(db: Location) -> dict[str, str]:
    """Return a sentence or two on each sweep that waits for its cluster, by the sweep's name."""
    found: dict[str, str] = {}
    if not is_server(db):  # nothing can be submitted from a file
        return found
    with Store(db) as store:
        for sweep in queries.submitted_without_driver(store):
            submission = of(sweep)
            if submission and not submission.is_over(queries.counts(store, sweep["id"])):
                found[sweep["name"]] = _describe_wait(submission)
    return found


def ended_runs(counts: dict[str, int]) -> int:
    """Return how many runs have ended, from a sweep's counts of runs by status."""
    return counts["done"] + _failures(counts)


def _describe_wait(submission: Submission) -> str:
    text = f"It waits for the cluster '{submission.cluster}' to resume it."
    if not submission.error:
        return text
    pause = submission.due - time.time()
    if pause > 0:
        text += f" The next try is in {duration(pause)}."
    return f"{text} Its last driver failed: {submission.error}"


def _failures(counts: dict[str, int]) -> int:
    return counts["failed"] + counts["timeout"]


def _as_text(submission: Submission) -> str:
    return json.dumps(submission._asdict())
