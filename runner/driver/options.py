"""How to drive a sweep, as opposed to what is in it. None of this is part of a run's identity."""

from typing import NamedTuple

from algorithms import InputError
from runner.cluster.slurm import commands
from runner.cluster.slurm.script import Request
from runner.identity.limits import decode_limits
from runner.plan.plan import Plan
from runner.plan.stored_plan import StoredPlan


class Options(NamedTuple):
    """Where a sweep's runs are made, and how its driver behaves.

    Attributes:
        workers: The most runs to make at once. By default, as many as there is room for.
        address: The HOST:PORT of an existing Ray cluster's head.
        fail_fast: Whether to stop at the first run that fails.
        progress: Whether to show progress.
        slurm: The batch jobs to ask for, if the workers are to be SLURM jobs.
    """

    workers: int | None = None
    address: str | None = None
    fail_fast: bool = False
    progress: bool = True
    slurm: Request | None = None

    def check(self) -> None:
        """Raise InputError unless a sweep can be driven from here like this."""
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers must be at least 1, not {self.workers}")
        if self.slurm:
            if self.address:
                raise InputError("--slurm makes a cluster of its own, so leave out --address")
            commands.require_sbatch()
        if self.address:
            from runner.cluster.existing import check_cluster  # loads Ray

            check_cluster(self.address)


def slurm_request(plan: Plan | StoredPlan) -> Request:
    """Return the jobs that the plan's [slurm] table asks for. InputError if they cannot be had."""
    budgets = [decode_limits(text).budget for text in plan.budgets.values()]
    longest_run = max(budget.seconds or 0 for budget in budgets)
    with plan.document.at("slurm"):  # so that an error points to that table
        return Request.checked(plan.spec.slurm, plan.spec.resources, plan.name, longest_run)
