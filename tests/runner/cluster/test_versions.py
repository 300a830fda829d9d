"""A node with another version of solver-runner stops the sweep, and is named."""

import json
import os
import socket
import subprocess
import sys

import pytest

import runner
from runner.cluster import versions
from runner.identity.provenance import environment
from tests.support.sweeps import count, spec, write

HOST = socket.gethostname()
OURS = json.loads(environment().versions)["solver-runner"]


def reporting(packages):
    return environment()._replace(versions=json.dumps(packages))


def test_a_worker_of_another_version_is_given_no_run(shared_ray, monkeypatch):
    monkeypatch.setattr(versions, "environment", lambda: reporting({"solver-runner": "9.9"}))
    with pytest.raises(runner.SweepError) as error:
        runner.sweep(spec())
    assert f"{HOST} has solver-runner {OURS}, but the driver has 9.9." in str(error.value)
    assert count(None, "status = 'pending'") == 1


def test_another_version_of_a_library_is_only_warned_of(shared_ray, monkeypatch, caplog):
    write("old/scipy-0.1.dist-info/METADATA", "Name: scipy\nVersion: 0.1\n")
    monkeypatch.setenv("PYTHONPATH", os.path.abspath("old"))  # only new processes see it
    assert runner.sweep(spec()).done == 1
    assert caplog.text.count(f"{HOST} has scipy 0.1, but the driver has") == 1


def test_a_worker_that_reports_no_version_is_refused():
    versions.check_worker(environment())
    with pytest.raises(runner.SweepError, match="has no known version of solver-runner"):
        versions.check_worker(reporting({"numpy": "2.0"}))


def test_nodes_of_our_own_version_pass_when_asked_directly(shared_ray, monkeypatch):
    versions.check_nodes()
    monkeypatch.setattr(versions, "environment", lambda: reporting({"solver-runner": "9.9"}))
    with pytest.raises(runner.SweepError, match=f"has solver-runner {OURS}, but"):
        versions.check_nodes()


@pytest.mark.ray
def test_a_node_too_old_to_start_our_actor_is_named_with_its_version():
    """Only Ray's own processes are given the old release, which has none of our modules."""
    write("old/runner/__init__.py", "")
    write("old/solver_runner-0.0.7.dist-info/METADATA", "Name: solver-runner\nVersion: 0.0.7\n")
    script = f"""
        import os, runner
        from runner.cluster.private import private_ray

        os.environ["PYTHONPATH"] = os.path.abspath("old")
        with private_ray(cpus=1):
            del os.environ["PYTHONPATH"]
            runner.sweep({spec()!r})
    """
    done = subprocess.run(
        [sys.executable, write("script.py", script)], capture_output=True, text=True, timeout=200
    )
    assert f"SweepError: {HOST} has solver-runner 0.0.7, but the driver has {OURS}." in done.stderr
