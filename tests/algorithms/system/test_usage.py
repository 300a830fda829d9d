"""Measuring a process where the system is not Linux."""

import os
import resource
import subprocess
import sys

from algorithms import Budget, load_problem, load_solver
from algorithms.system import usage


def test_children_are_found_and_runs_made_without_waitid_or_proc(monkeypatch):
    """macOS has neither before Python 3.13."""
    monkeypatch.delattr(os, "waitid")
    monkeypatch.setattr(usage, "_lists_children", lambda: False)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as child:
        assert child.pid in usage.children()
    assert child.pid not in usage.children()
    run = load_solver("random-search").solve(load_problem("sphere"), Budget(evaluations=10))
    assert run.evaluations == 10


def test_a_childs_peak_is_in_bytes_on_macos_and_in_kibibytes_elsewhere(monkeypatch):
    subprocess.run(["true"], check=True)
    reported = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    assert usage.ended_children_peak_bytes() == 1024 * reported > 0
    monkeypatch.setattr(sys, "platform", "darwin")
    assert usage.ended_children_peak_bytes() == reported
