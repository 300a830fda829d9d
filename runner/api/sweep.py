"""`runner.sweep`: plan a sweep, store it, and make the runs that the store lacks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from algorithms import InputError
from runner.analysis.redo import chosen_runs, redo_conditions
from runner.driver.changes import changes
from runner.driver.finish import SweepReport, announce, finish, open_store, register, report_on
from runner.driver.handover import hand_to_slurm
from runner.driver.options import Options, slurm_request
from runner.driver.recheck import StoredRuns
from runner.plan.plan import Plan
from runner.plan.sweep_file.document import SpecLike
from storage import queries, sweeps
from storage.location import Location, is_server, resolve
from storage.store import Store

if TYPE_CHECKING:
    from runner.cluster.jobs import Jobs


def sweep(
    spec: SpecLike,
    db: Location = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    slurm: bool = False,
    detach: bool = False,
    retry_failed: bool = False,
    redo: bool = False,
    where: str | Sequence[str] | None = None,
    fail_fast: bool = False,
    progress: bool = True,
) -> SweepReport:
    """Run every solver of a sweep on every problem with every seed, and store the results.

    Only the runs that the store lacks are made, so calling it again resumes a sweep or extends it.
    A run that fails is stored as failed, and raises nothing. Read the results with `open_results`.

    Args:
        spec: The path of a sweep file, or the same structure as a dictionary. A dictionary may
            hold functions and problems themselves, in place of names such as `my.py:f`.
        db: The store, as a path or a URL; by default `$RUNNER_DB`, or else `results.db`. It is
            made if it does not exist.
        workers: The most runs at once; by default as many as fit.
        address: An existing Ray cluster to run on, as `HOST:6379` or `auto`; with `detach`, as
            `http://HOST:8265`. By default the runs are made on this machine.
        slurm: Whether to run the workers as SLURM jobs, as the `[slurm]` table describes them.
        detach: Whether the cluster drives the sweep too, so that this returns once it is handed
            over. It needs `slurm`, or else an `address` and a Postgres store.
        retry_failed: Whether to repeat the runs that have failed or timed out.
        redo: Whether to make finished runs again: all of them, or those that `where` chooses.
        where: One or more conditions for `redo`, such as `"step<0.5"` or `"problem=kro*"`.
        fail_fast: Whether to stop at the first run that fails.
        progress: Whether to show progress while runs are made.

    Returns:
        The numbers of the sweep's runs by status, and how many of them this call `ran`.

    Raises:
        InputError: If the sweep or an argument has a mistake. The sweep is checked before anything
            is written.
        StoreError: If the store cannot be used.
        SweepError: If the workers or the store fail beyond retrying.
        KeyboardInterrupt: If it is interrupted, once the finished runs are stored.

    Examples:
        >>> import runner
        >>> spec = {
        ...     "name": "demo",
        ...     "seeds": 3,
        ...     "budget": {"evaluations": 100},
        ...     "problems": [{"kind": "sphere", "dimension": [2, 5]}],
        ...     "solvers": ["random-search"],
        ... }
        >>> report = runner.sweep(spec, progress=False)
        >>> report.total, report.ran, report.failed
        (6, 6, 0)

        With one more seed, only the new runs are made:

        >>> runner.sweep(spec | {"seeds": 4}, progress=False).ran
        2
    """
    conditions = redo_conditions(redo, where)
    plan = Plan(spec)
    plan.warn_of_repeats()
    options = Options(workers, address, fail_fast, progress, slurm_request(plan) if slurm else None)
    ray_jobs = None
    if detach and not slurm:
        options._replace(address=None).check()  # this address is the Jobs API's, not a Ray head's
        ray_jobs = _jobs_api(address, db)
    else:
        options.check()
    with open_store(db) as store:
        plan.reconcile_with(store)
        # These two look at the store as it is before the sweep is registered.
        changed = changes(store, plan)
        stored_runs = StoredRuns(store, plan)
        record = register(store, plan)
        if retry_failed:
            sweeps.requeue_failed(store, record["id"])
        if redo:
            sweeps.requeue(store, chosen_runs(store, record, conditions))
        stored_runs.check(record["id"])
        missing = announce(store, record, plan.size, changed)
        if not detach or not missing:
            return finish(store, record, options)
        if ray_jobs:
            job = _hand_to_ray(ray_jobs, store, db, record, options)
        else:
            job = hand_to_slurm(store, db, record["id"], options)
        return replace(report_on(store, record, 0, None), job=job)


def _jobs_api(address: str | None, db: Location) -> "Jobs":
    """Connect to the cluster's Jobs API, if a sweep on this store can be detached to it."""
    if not address:
        raise InputError("--detach needs --slurm, or the --address of a cluster")
    if not is_server(db):
        raise InputError(
            "--detach needs a Postgres --db. The driver would run on the cluster, and a SQLite "
            "file cannot be shared between machines: the results would land there, or be corrupted."
        )
    from runner.cluster.jobs import Jobs  # loads Ray

    return Jobs(address)


def _hand_to_ray(
    jobs: "Jobs", store: Store, db: Location, record: queries.Record, options: Options
) -> str:
    """Submit a Ray job that drives the stored sweep, and return its id."""
    order = {
        "db": resolve(db),
        "sweep": record["name"],
        "created_at": record["created_at"],
        "options": options._asdict(),
    }
    drivers_before = queries.drivers_ever(store, record["id"])

    def has_begun() -> bool:
        return queries.drivers_ever(store, record["id"]) > drivers_before

    return jobs.submit(order, has_begun)
