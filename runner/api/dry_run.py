"""`runner.dry_run`: what a sweep would do, without doing it."""

from typing import Any

from runner.driver.options import slurm_request
from runner.identity.limits import decode_limits
from runner.plan.plan import Plan
from runner.plan.sweep_file.document import SpecLike
from storage import sweeps
from storage.errors import NoStore
from storage.location import Location
from storage.store import Store


def dry_run(
    spec: SpecLike, db: Location = None, *, retry_failed: bool = False, slurm: bool = False
) -> dict[str, Any]:
    """Check a sweep and count its runs. Nothing is run or written.

    Args:
        spec: The path of a sweep file, or the same structure as a dictionary.
        db: The store in which to look for finished runs, as a path or a URL; by default
            `$RUNNER_DB`, or else `results.db`. It need not exist.
        retry_failed: Whether runs that have failed or timed out count among those to run.
        slurm: Whether to check the `[slurm]` table too, and return its job script.

    Returns:
        A dictionary with these keys.

        - `sweep`: the sweep's name.
        - `problems`, `configurations`, `seeds`, `runs`: how many of each it has.
        - `done`, `failed`: how many of the runs are stored so, with timeouts among the failed.
        - `to_run`: how many `sweep` would make.
        - `cpu_seconds`: what those take if each spends its `seconds`; None without a time limit.
        - `worst_case_cpu_seconds`: what they take if each hangs until its timeout; None likewise.
        - `excluded`: how many cells of the grids `exclude` leaves out.
        - `script`: only with `slurm`, the batch script of the workers' jobs.

    Raises:
        InputError: If the sweep has a mistake.
        StoreError: If the store exists but cannot be used.

    Examples:
        >>> import runner
        >>> spec = {
        ...     "seeds": 5,
        ...     "budget": {"seconds": 10},
        ...     "problems": [{"kind": "sphere", "dimension": [2, 5, 10]}],
        ...     "solvers": ["random-search"],
        ... }
        >>> counts = runner.dry_run(spec)
        >>> counts["problems"], counts["to_run"], counts["cpu_seconds"]
        (3, 15, 150.0)
    """
    plan = Plan(spec)
    plan.warn_of_repeats()
    try:
        with Store(db) as store:
            plan.reconcile_with(store)
            by_status = sweeps.count_finished(store, plan.runs())
    except NoStore:
        by_status = {}
    done = by_status.get("done", 0)
    failed = sum(by_status.values()) - done
    to_run = plan.size - done if retry_failed else plan.size - done - failed
    cpu_seconds, worst_case_cpu_seconds = _cpu_seconds(plan, to_run)
    counts = {
        "sweep": plan.name,
        "problems": len(plan.problems),
        "configurations": plan.configurations,
        "seeds": len(plan.seeds),
        "runs": plan.size,
        "done": done,
        "failed": failed,
        "to_run": to_run,
        "cpu_seconds": cpu_seconds,
        "worst_case_cpu_seconds": worst_case_cpu_seconds,
        "excluded": plan.excluded,
    }
    if slurm:
        counts["script"] = slurm_request(plan).worker_script()
    return counts


def _cpu_seconds(plan: Plan, runs: int) -> tuple[float | None, float | None]:
    """Return what so many runs take if each spends its `seconds`, and if each reaches its timeout.

    Limits may differ between problems, so the runs are taken to be spread evenly over those.
    """
    seconds, timeouts = [], []
    for limits in plan.budgets.values():
        budget, timeout = decode_limits(limits)
        if timeout:  # any budget in seconds has one
            seconds.append(min(budget.seconds or timeout, timeout))
            timeouts.append(timeout)
    if not timeouts:
        return None, None
    cpus_per_problem = runs * plan.spec.resources.cpus / len(plan.budgets)
    return cpus_per_problem * sum(seconds), cpus_per_problem * sum(timeouts)
