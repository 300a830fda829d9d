"""Which jobs are submitted and cancelled, against stand-ins for SLURM's commands.

test_slurm.py has a real SLURM, but cannot make it refuse a job or lose its controller on cue.
"""

import os
from contextlib import contextmanager
from pathlib import Path

import pytest

import runner
from runner.cluster.slurm.script import Request
from runner.cluster.slurm.worker_jobs import WorkerJobs
from runner.errors import SweepError
from runner.plan.sweep_file.slurm import Slurm
from runner.plan.sweep_file.spec import Resources
from tests.support.processes import wait_for
from tests.support.sweeps import spec, write

pytestmark = pytest.mark.slow

# The queue is the folder `queue`, with a file for each job that holds its line of squeue's output.
STAND_INS = {
    "sbatch": """
        job=$(($(cat submitted 2>/dev/null | wc -l) + 1))
        if [ -e "refuse-$job" ]; then cat "refuse-$job" >&2; echo >> refusals; exit 1; fi
        env > environment; echo "$job" >> submitted; echo "no such module" > "slurm-logs/$job.log"
        [ -e dying ] || echo "$job|PENDING|Priority" > "queue/$job"
        echo "$job;cluster"
    """,
    "squeue": 'case "$*" in *-j*) echo "FAILED on n1";; *) cat queue/* 2>/dev/null || true;; esac',
    "scancel": 'if [ "$1" = -u ]; then rm -f queue/*; else cd queue; rm -f "$@"; fi',
}


@pytest.fixture(autouse=True)
def _stand_ins(_own_folder, monkeypatch):
    Path("queue").mkdir()
    for name, script in STAND_INS.items():
        write(f"bin/{name}", f"#!/bin/sh\n{script}\n").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")


@contextmanager
def worker_jobs(**table):
    request = Request.checked(Slurm(**table), Resources(), "test", longest_run=1)
    with WorkerJobs(request, "head:1", "the-token") as jobs:
        yield jobs


def queue():
    return sorted(os.listdir("queue"))


def keep_asking(jobs, workers):
    """As the pool does, which is how it learns of the thread's error."""
    wait_for(lambda: jobs.set_demand(workers, set(), set()))


def test_jobs_follow_the_demand_within_their_limit_and_leave_nothing(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")
    with worker_jobs(jobs=3, cpus=2) as jobs:
        jobs.set_demand(100, set(), set())
        wait_for(lambda: queue() == ["1", "2", "3"])
        write("queue/1", "1|RUNNING|None\n")
        write("queue/2", "2|RUNNING|None\n")
        wait_for(lambda: jobs.describe() == "2 job(s) running, 1 queued (Priority)")
        jobs.set_demand(3, working={"2"}, spent=set())
        wait_for(lambda: queue() == ["1", "2"])  # the queued job goes before the idle one
        jobs.set_demand(3, working={"2"}, spent={"1"})
        wait_for(lambda: queue() == ["2", "4"])
    assert (queue(), os.listdir("slurm-logs")) == ([], [])
    environment = Path("environment").read_text()
    assert "RAY_AUTH_TOKEN=the-token" in environment
    assert "SLURM_MEM_PER_NODE" not in environment


def test_a_refusal_ends_the_sweep_only_if_it_has_no_job(caplog):
    write("refuse-2", "QOSMaxSubmitJobPerUserLimit")
    with worker_jobs() as jobs:
        jobs.set_demand(5, set(), set())
        wait_for(lambda: "Going on with the jobs we have" in caplog.text)
        jobs.set_demand(5, {"1"}, set())
        assert queue() == ["1"]
    with pytest.raises(SweepError, match="refused a job:\nQOSMax"), worker_jobs() as jobs:
        keep_asking(jobs, 5)


def test_a_controller_that_is_away_is_waited_for():
    refusal = write("refuse-1", "Unable to contact slurm controller")
    with worker_jobs() as jobs:
        jobs.set_demand(1, set(), set())
        wait_for(Path("refusals").exists)
        refusal.unlink()
        wait_for(lambda: queue() == ["1"])
        jobs.set_demand(1, {"1"}, set())


def test_jobs_that_keep_ending_before_they_join_are_reported_with_their_output():
    Path("dying").touch()
    message = r"(?s)keep ending before they join.*\(FAILED on n1\).*no such module"
    with pytest.raises(SweepError, match=message), worker_jobs() as jobs:
        keep_asking(jobs, 3)
    assert len(os.listdir("slurm-logs")) == 3


def test_a_detached_driver_that_is_refused_or_dies_at_once_is_reported():
    Path("dying").touch()
    with pytest.raises(SweepError, match=r"(?s)ended before it began.*no such module"):
        runner.sweep(spec(), slurm=True, detach=True)
    assert '"db": "results.db"' in Path("environment").read_text()
    assert Path("results.db").read_bytes()[18] == 1  # a rollback journal, which nodes can share
    write("refuse-2", "Invalid account")
    with pytest.raises(SweepError, match="refused the driver's job:\nInvalid account"):
        runner.sweep(spec(), slurm=True, detach=True)
