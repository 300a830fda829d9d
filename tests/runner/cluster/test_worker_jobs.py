"""Which jobs are submitted and cancelled, against stand-ins for SLURM's commands.

test_slurm.py has a real SLURM, but cannot make it refuse a job or lose its controller on cue.
"""

import math
import os
import socket
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import runner
from runner.cluster.slurm import commands
from runner.cluster.slurm.chain import submit_driver
from runner.cluster.slurm.script import Request
from runner.cluster.slurm.worker_jobs import WorkerJobs
from runner.errors import SweepError
from runner.plan.sweep_file.slurm import Slurm
from runner.plan.sweep_file.spec import Resources
from tests.support.processes import wait_for
from tests.support.sweeps import spec, write

pytestmark = pytest.mark.slow

# Each cluster's queue is a folder, with a file for each job that holds its line of squeue's output.
# This machine's own is `queue`. Of several clusters, sbatch takes the last.
PREAMBLE = """#!/bin/bash
    clusters=queue; numbers=()
    for word; do case $word in
        --clusters=*) clusters=${word#*=};; --job-name=*|--name=*) name=${word#*=};;
        [0-9]*) numbers+=($word);;
    esac; done
    command=$(basename $0); echo "$*" >> $command.calls
    if [ -e $command.fails ]; then cat $command.fails >&2; exit 1; fi
"""
STAND_INS = {
    "sbatch": """
        job=$(($(cat submitted 2>/dev/null | wc -l) + 1)); cluster=${clusters##*,}
        if [ -e "refuse-$job" ]; then cat "refuse-$job" >&2; exit 1; fi
        env > environment; echo "$job" >> submitted; echo "no such module" > "slurm-logs/$job.log"
        [ -e dying ] || echo "$job|PENDING|Priority|5:00|$name" > "$cluster/$job"
        if rm unanswered 2>/dev/null; then echo "Socket timed out" >&2; exit 1; fi
        echo "Welcome"; echo "$job;$cluster"
    """,
    "squeue": """
        if [[ "$*" == *--jobs* ]]; then echo "FAILED on n1"; exit; fi
        for cluster in ${clusters//,/ }; do
            [ $clusters = queue ] || echo "CLUSTER: $cluster"
            echo "JOBID|STATE|REASON|TIME_LEFT|NAME"; cat $cluster/* 2>/dev/null || true
        done
    """,
    "scancel": 'cd $clusters; rm -f "${numbers[@]}"',
}


@pytest.fixture(autouse=True)
def _stand_ins(_own_folder, monkeypatch):
    Path("queue").mkdir()
    for name, script in STAND_INS.items():
        write(f"bin/{name}", PREAMBLE + script).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")
    monkeypatch.setattr("runner.cluster.slurm.worker_jobs._MIN_POLL_SECONDS", 0.05)
    monkeypatch.setattr("runner.cluster.slurm.outage._MAX_PAUSE_SECONDS", 0.05)


def request(**table):
    return Request.checked(Slurm(**table), Resources(), "test", longest_run=1)


@contextmanager
def worker_jobs(addresses=dict, **table):
    with WorkerJobs(request(**table), "head:1", "the-token", addresses) as jobs:
        yield jobs


def start(job):
    """It is renamed too, as a site's plugin may do."""
    write("line", f"{job}|RUNNING|None|5:00|renamed\n").rename(f"queue/{job}")


def calls(command):
    path = Path(f"{command}.calls")
    return path.read_text().splitlines() if path.exists() else []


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
        start(1)
        start(2)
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
    with worker_jobs(patience=0) as jobs:
        jobs.set_demand(5, set(), set())
        wait_for(lambda: len(calls("sbatch")) > 4)
        jobs.set_demand(5, {"1"}, set())
        assert queue() == ["1"]
    assert caplog.text.count("QOSMax") == 1
    with pytest.raises(SweepError, match="refused a job:\nQOSMax"), worker_jobs(patience=0) as jobs:
        keep_asking(jobs, 5)


def test_any_failure_of_any_command_is_waited_out():
    with worker_jobs(jobs=1) as jobs:
        for command, spent in [("squeue", set()), ("sbatch", {"1"}), ("scancel", {"1", "2"})]:
            failure = write(f"{command}.fails", "words that no one has seen before")
            enough = len(calls(command)) + 3
            jobs.set_demand(1, set(), spent)
            wait_for(lambda: len(calls(command)) >= enough)  # noqa: B023
            failure.unlink()
            wait_for(lambda: list(jobs.jobs) == [str(len(spent) + 1)])  # noqa: B023


def test_squeue_may_fail_for_as_long_as_jobs_work_and_then_for_the_stated_time():
    failure = write("squeue.fails", "Zero Bytes")
    with worker_jobs(patience=0.5) as jobs:
        jobs.set_demand(1, {"1"}, set())
        wait_for(lambda: jobs.set_demand(1, {"1"}, set()) or len(calls("squeue")) > 3)
        with pytest.raises(SweepError, match=r"squeue has kept failing for 0.5 s:\nZero Bytes"):
            keep_asking(jobs, 1)
        failure.unlink()


def test_a_job_whose_sbatch_timed_out_is_not_submitted_again(monkeypatch):
    write("queue/9", "9|RUNNING|None|5:00|another job of the user's\n")
    Path("unanswered").touch()
    with worker_jobs() as jobs:
        jobs.set_demand(1, set(), set())
        wait_for(lambda: list(jobs.jobs) == ["1"])
    assert (queue(), len(calls("sbatch"))) == (["9"], 1)
    Path("unanswered").touch()
    monkeypatch.setenv("SLURM_JOB_ID", "9")
    assert submit_driver(request(), {}, is_successor=True) == "2"
    assert queue() == ["2", "9"]


def test_jobs_are_followed_and_cancelled_on_the_cluster_that_took_them(monkeypatch):
    Path("south").mkdir()
    others = [write(f"{name}/1", "1|RUNNING|None|5:00|other\n") for name in ("queue", "north")]
    with worker_jobs(options="-M north,south") as jobs:
        jobs.set_demand(1, set(), set())
        wait_for(lambda: jobs.describe() == "0 job(s) running, 1 queued (Priority)")
        jobs.set_demand(1, set(), spent={"1;south"})
        wait_for(lambda: list(jobs.jobs) == ["2;south"])
    assert not os.listdir("south")
    assert all(path.exists() for path in others)
    monkeypatch.setenv("SLURM_CLUSTERS", "north,south")
    monkeypatch.setenv("SLURM_CLUSTER_NAME", "north")
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    assert submit_driver(request(), {}, is_successor=True) == "3;north"


def test_a_job_learns_its_end_from_squeue_or_else_from_its_environment(monkeypatch):
    start(7)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    assert commands.own_end(patience=0) == pytest.approx(time.time() + 300, abs=5)
    write("squeue.fails", "no controller")
    assert commands.own_end(patience=0) == math.inf
    monkeypatch.setenv("SLURM_JOB_END_TIME", "1234")
    assert commands.own_end(patience=600) == 1234


def test_nodes_that_the_driver_cannot_reach_end_the_sweep_with_a_sentence():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        addresses = dict.fromkeys("123", closed.getsockname())
        with worker_jobs(lambda: addresses, jobs=3) as jobs:
            jobs.set_demand(3, set(), set())
            wait_for(lambda: len(jobs.jobs) == 3)
            for job in addresses:
                start(job)
            with pytest.raises(SweepError, match=r"cannot reach the node of job 3 .* use --detach"):
                keep_asking(jobs, 3)
    assert not queue()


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
        runner.sweep(spec() | {"slurm": {"patience": 0}}, slurm=True, detach=True)
