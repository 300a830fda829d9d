"""Compares the rate of tiny runs here and at another commit, for `throughput --release`.

The two are measured in turn, so that changes in the machine's speed fall on both alike.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.jobs import SOLVERS_FILE, trivial_sweep

ROOT = Path(__file__).parents[1]
TIMED_SWEEP = """
import json, sys, time, runner
from runner.cluster.private import private_ray

with private_ray(2):
    began = time.perf_counter()
    report = runner.sweep(json.loads(sys.argv[1]), workers=2, progress=False)
    assert report.done == report.total
    print(report.total / (time.perf_counter() - began))
"""


def rate(checkout, spec):
    """Return the runs a second of the sweep, in a new process that uses the code in `checkout`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", TIMED_SWEEP, json.dumps(spec)]
        env = os.environ | {"PYTHONPATH": str(checkout)}
        return float(subprocess.check_output(command, cwd=folder, env=env))


def compare(commit, runs=40_000, repeats=3):
    """Print our median rate and that of `commit`, on a small problem and on a large one."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    small = trivial_sweep("tiny", runs)
    large = small | {"problems": [{"kind": f"{SOLVERS_FILE}:large"}]}
    with tempfile.TemporaryDirectory() as old, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(old, filter="data")
        for name, spec in (("sphere", small), ("50 MB problem", large)):
            old_rates, new_rates = [], []
            for _ in range(repeats):
                old_rates.append(rate(old, spec))
                new_rates.append(rate(ROOT, spec))
            theirs = statistics.median(old_rates)
            ours = statistics.median(new_rates)
            print(f"{name:14} {ours:6,.0f} runs/s, {ours / theirs:.0%} of {commit}'s {theirs:,.0f}")
