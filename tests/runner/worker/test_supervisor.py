"""A supervisor on a crowded node."""

import fcntl
import os
from contextlib import ExitStack, closing

from runner.plan.plan import Plan
from runner.worker.supervisor import Settings, Supervisor
from storage.records import Task
from tests.support.sweeps import spec


def test_the_smallest_pipes_cause_no_deadlock():
    """As a user gets them once their pipes have used up fs.pipe-user-pages-soft."""
    plan = Plan(spec())
    run, config = next(plan.runs()), next(plan.configs())
    assets = {p.key: p.definition.encode() for p in (*plan.problems, plan.solvers[0].record)}
    every = tasks = [
        Task(n, run.problem, config.solver, config.params, run.budget, n) for n in range(2000)
    ]
    with closing(Supervisor(Settings())) as supervisor:
        for pipe in (supervisor._process._tickets, supervisor._process._events):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 4096)
        done = 0
        while done < 2000:
            reply = supervisor.exchange(tasks, assets, 0)
            done, tasks = done + len(reply.outcomes), [every[n] for n in reply.returned]
    assert done == 2000


def test_workers_on_one_machine_share_one_copy_of_an_instance(tmp_path):
    with ExitStack() as stack:
        for _ in range(2):
            supervisor = stack.enter_context(closing(Supervisor(Settings(scratch=str(tmp_path)))))
            supervisor.exchange([], {"a" * 64: bytes(2**20)}, 0)
        assert os.path.samefile(*tmp_path.glob(f"*/{'a' * 64}"))
    assert not list(tmp_path.iterdir())
