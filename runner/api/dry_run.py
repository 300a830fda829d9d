"""`runner.dry_run`: what a sweep would do."""

from typing import Any

from runner.driver.options import slurm_request
from runner.identity.limits import decode_limits
from runner.plan.document import SpecLike
from runner.plan.plan import Plan
from storage import sweeps
from storage.errors import NoStore
from storage.location import Location
from storage.store import Store


def dry_run(
    spec: SpecLike, db: Location = None, *, retry_failed: bool = False, slurm: bool = False
) -> dict[str, Any]:
    """Check a sweep and count its runs. Nothing is written.

    `cpu_seconds` is what the missing runs take if each spends its `seconds`, and
    `worst_case_cpu_seconds` if each hangs until its timeout. Both are None without a time limit.
    With `slurm` there is also the workers' `script`.
    """
    plan = Plan(spec)
    plan.note_repeats()
    try:
        with Store(db) as store:
            plan.set_against(store)
            finished = sweeps.count_finished(store, plan.runs())
    except NoStore:
        finished = {}
    done = finished.get("done", 0)
    failed = sum(finished.values()) - done
    missing = plan.size - done - (0 if retry_failed else failed)
    # Spread over the problems as all the runs are, since their limits may differ.
    limits = list(map(decode_limits, plan.budgets.values()))
    share = missing * plan.spec.resources.cpus / len(limits)
    timeouts = [timeout for _, timeout in limits if timeout]
    spent = [min(budget.seconds or timeout, timeout) for budget, timeout in limits if timeout]
    return {
        "sweep": plan.name,
        "problems": len(plan.problems),
        "configurations": plan.configurations,
        "seeds": len(plan.seeds),
        "runs": plan.size,
        "done": done,
        "failed": failed,
        "to_run": missing,
        "cpu_seconds": share * sum(spent) if spent else None,
        "worst_case_cpu_seconds": share * sum(timeouts) if timeouts else None,
        "excluded": plan.excluded,
        **({"script": slurm_request(plan).worker_script()} if slurm else {}),
    }
