"""How to drive a sweep, as opposed to what is in it."""

from typing import NamedTuple

from algorithms import InputError
from runner.cluster.slurm import commands
from runner.cluster.slurm.script import Request
from runner.identity.limits import decode_limits
from runner.plan.plan import Plan


class Options(NamedTuple):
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
            commands.require()
        if self.address:
            from runner.cluster.existing import check_cluster  # loads Ray

            check_cluster(self.address)


def slurm_request(plan: Plan) -> Request:
    budgets = [decode_limits(text).budget for text in plan.budgets.values()]
    longest = max(budget.seconds or 0 for budget in budgets)
    with plan.document.at("slurm"):
        return Request.of(plan.spec.slurm, plan.spec.resources, plan.name, longest)
