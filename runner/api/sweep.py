"""`runner.sweep`: plan a sweep, store it, and make the runs that the store lacks."""

from collections.abc import Sequence

from runner.analysis.redo import redo_conditions
from runner.api.work_off import Destination, requeue
from runner.driver.changes import changes
from runner.driver.finish import SweepReport, announce, open_store, register
from runner.driver.options import Options, slurm_request
from runner.driver.recheck import StoredRuns
from runner.plan.plan import Plan
from runner.plan.sweep_file.document import SpecLike
from storage.location import Location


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
    destination = Destination(db, options, detach)
    with open_store(db) as store:
        plan.reconcile_with(store)
        # These two look at the store as it is before the sweep is registered.
        changed = changes(store, plan)
        stored_runs = StoredRuns.of(store, plan)
        record = register(store, plan)
        requeue(store, record, retry_failed, conditions if redo else None)
        stored_runs.check(record["id"])
        announce(store, record, plan.size, changed)
        return destination.work_off(store, record)
