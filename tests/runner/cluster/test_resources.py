"""Runs get the machine and the environment that they ask for, or a plain error."""

import os

import pytest

import runner
from runner.cluster.launch import _local_workers
from runner.cluster.session import environment_with
from runner.cluster.slurm.job import BatchJob
from runner.cluster.slurm.script import Request
from runner.plan.sweep_file.slurm import Slurm
from runner.plan.sweep_file.spec import Resources
from tests.support.sweeps import spec


def test_a_user_may_overbook_cpus_and_memory_but_not_gpus(monkeypatch):
    monkeypatch.setattr("runner.cluster.internals.memory", lambda: 3 * 10**9)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0,3")
    assert _local_workers(Resources(memory="2GB"), asked=None) == 1
    assert _local_workers(Resources(memory="2GB"), asked=99) == 99
    assert _local_workers(Resources(gpus=0.5), asked=99) == 4
    with pytest.raises(runner.InputError, match=r"4 GB of memory, but this machine has 3\.0 GB"):
        _local_workers(Resources(memory="4GB"), asked=1)
    with pytest.raises(runner.InputError, match=r"3 GPU\(s\), but this machine has 2"):
        _local_workers(Resources(gpus=3), asked=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers must be at least 1"),
        ({"slurm": True, "address": "auto"}, "leave out --address"),
        ({"slurm": True}, "needs sbatch"),
    ],
)
def test_options_that_cannot_work_are_refused_before_a_store_is_made(options, message, monkeypatch):
    monkeypatch.setenv("PATH", "/nowhere")
    with pytest.raises(runner.InputError, match=message):
        runner.sweep(spec(), **options)
    assert os.listdir() == []


def test_a_job_asks_for_what_its_runs_need_and_is_refused_if_they_cannot_fit():
    resources = Resources(cpus=2, memory="1GiB", gpus=0.5)
    request = Request.checked(Slurm(cpus=7), resources, "test", longest_run=1)
    assert (
        "--cpus-per-task=7\n#SBATCH --mem=4276M\n#SBATCH --gres=gpu:2\n" in request.worker_script()
    )
    assert Request.from_json(request.to_json()) == request
    for table, message in [(Slurm(cpus=1), "a run needs 2"), (Slurm(memory="500M"), "500 MB")]:
        with pytest.raises(runner.InputError, match=message):
            Request.checked(table, resources, "test", longest_run=1)


def test_solvers_in_a_job_get_back_the_environment_that_was_changed_for_ray():
    before = dict(os.environ)
    job = BatchJob("7", 0.0, "folder", {"PATH": os.environ["PATH"], "SET_FOR_RAY": None})
    with environment_with({"PATH": "changed", "SET_FOR_RAY": "1", **job.as_variables()}):
        assert BatchJob.current().environ() == before
        os.environ["SET_BY_RAY"] = "1"
    assert dict(os.environ) == before
    assert BatchJob.current() is None
