"""`runner.resume`: make the unfinished runs of a stored sweep, from the store alone."""

from collections.abc import Sequence

from algorithms import InputError
from runner.analysis.redo import redo_conditions
from runner.api.work_off import Destination, requeue
from runner.driver.finish import SweepReport, announce, open_store, report_on
from runner.driver.options import Options, slurm_request
from runner.driver.recheck import StoredRuns
from runner.lookup import find_sweep
from runner.plan.stored_plan import StoredPlan
from storage import leases, queries, sweeps
from storage.location import Location
from storage.queries import Record
from storage.store import Store


def resume(
    name: str,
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
    """Make the runs that a stored sweep still lacks. None of the sweep's files is needed.

    The runs use the store's own copy of the instances and the code, so later edits have no effect.
    A cancellation is lifted. A tuning cannot be resumed like this; call `tune` again.

    Args:
        name: The sweep's name, or the path of the file that it is named after.
        db: The store, as a path or a URL; by default `$RUNNER_DB`, or else `results.db`.
        workers: The most runs at once; by default as many as fit.
        address: An existing Ray cluster to run on, as `HOST:6379` or `auto`; with `detach`, as
            `http://HOST:8265`. By default the runs are made on this machine.
        slurm: Whether to run the workers as SLURM jobs, as the stored `[slurm]` table describes them.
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
        InputError: If the store has no such sweep, it is a tuning, a built-in that it uses has
            another version now, or an argument has a mistake. Nothing is written then.
        StoreError: If the store does not exist or cannot be used.
        SweepError: If a problem has changed since its runs were stored, or the workers or the
            store fail beyond retrying.
        KeyboardInterrupt: If it is interrupted, once the finished runs are stored.

    Examples:
        >>> import runner
        >>> spec = {
        ...     "name": "demo",
        ...     "seeds": 3,
        ...     "budget": {"evaluations": 100},
        ...     "problems": ["sphere"],
        ...     "solvers": ["random-search"],
        ... }
        >>> _ = runner.sweep(spec, progress=False)
        >>> runner.resume("demo", progress=False).ran  # nothing is left
        0
        >>> runner.resume("demo", redo=True, where="seed=1", progress=False).ran
        1
    """
    conditions = redo_conditions(redo, where)
    with open_store(db, create=False) as store:
        record = _find_plain_sweep(store, name)
        plan = StoredPlan(store, record)
        if redo or retry_failed or leases.unfinished(store, record["id"]):
            plan.check_versions()
        request = slurm_request(plan) if slurm else None
        options = Options(workers, address, fail_fast, progress, request)
        destination = Destination(db, options, detach)
        sweeps.reopen(store, record["id"])
        requeue(store, record, retry_failed, conditions if redo else None)
        StoredRuns(store, plan.problems, plan.solvers, plan.fetch).check(record["id"])
        announce(store, record, report_on(store, record, 0, None).total)
        return destination.work_off(store, record)


def _find_plain_sweep(store: Store, name: str) -> Record:
    """Return the row of the sweep that `name` stands for, or raise InputError if it is a tuning."""
    names = {sweep["name"] for sweep in queries.sweeps(store)}
    if name not in names and f"{name}/races" in names:
        name = f"{name}/races"
    record = find_sweep(store, name)
    if StoredPlan(store, record).is_tuning:
        raise InputError(
            f"'{record['name'].removesuffix('/races')}' is a tuning, which chooses its runs as it "
            "goes and needs its sweep file for that. Run 'runner tune FILE' again with the same "
            "options: it carries on from the stored runs."
        )
    return record
