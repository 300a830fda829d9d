"""The rate of tiny runs here and at another commit, turn and turn about."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.jobs import job

ROOT = Path(__file__).parents[1]
TIMED = """
import json, sys, time, runner
from runner.cluster.private import private_ray

with private_ray(2):
    began = time.perf_counter()
    report = runner.sweep(json.loads(sys.argv[1]), workers=2, progress=False)
    assert report.done == report.total
    print(report.total / (time.perf_counter() - began))
"""


def rate(checkout, spec):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", TIMED, json.dumps(spec)]
        env = os.environ | {"PYTHONPATH": str(checkout)}
        return float(subprocess.check_output(command, cwd=folder, env=env))


def compare(commit, runs=40_000, repeats=3):
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    large = {"problems": [{"kind": f"{ROOT}/benchmarks/solvers.py:large"}]}
    with tempfile.TemporaryDirectory() as old, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(old, filter="data")
        for name, problem in (("sphere", {}), ("50 MB problem", large)):
            spec = job("tiny", runs) | problem
            pairs = [(rate(old, spec), rate(ROOT, spec)) for _ in range(repeats)]
            theirs, ours = map(statistics.median, zip(*pairs, strict=True))
            print(f"{name:14} {ours:6,.0f} runs/s, {ours / theirs:.0%} of {commit}'s {theirs:,.0f}")
