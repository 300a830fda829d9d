"""A supervisor on a crowded node."""

import os
from contextlib import ExitStack, closing

import pytest

from runner.supervisor.supervisor import Settings, Supervisor
from tests.support.one_worker import objectives
from tests.support.sweeps import spec


@pytest.mark.slow
def test_results_that_outgrow_the_sockets_buffer_cause_no_deadlock():
    def tells(problem, run):
        run.evaluate(problem.lower)
        run.info["text"] = "x" * 50_000

    assert len(objectives(spec(tells, seeds=300))) == 300


@pytest.mark.slow
def test_workers_on_one_machine_share_one_copy_of_an_instance(tmp_path):
    with ExitStack() as stack:
        for _ in range(2):
            supervisor = stack.enter_context(closing(Supervisor(Settings(scratch=str(tmp_path)))))
            supervisor.exchange([], {"a" * 64: bytes(2**20)}, 0)
        assert os.path.samefile(*tmp_path.glob(f"*/{'a' * 64}"))
    assert not list(tmp_path.iterdir())
