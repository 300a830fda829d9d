"""Makes a run of three minutes in SLURM jobs of one, with an attached driver and with a detached one.

It exits with status 1 unless both store the same trace and solution as an undisturbed run, and no step
was made twice. Run it on a login node, in a folder that the nodes can see.

Usage: python -m benchmarks.long_run
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path

import runner
from benchmarks.jobs import query_value
from tests.support.processes import RUNNER, wait_for
from tests.support.sweeps import count, spec, values, write

STEPS = 1800
SOLVER = """
import os, time

def walk(problem, run):
    step, x, cost = run.restored or (0, problem.upper, float("inf"))
    while True:
        trial = x + 0.01 * run.rng.normal(size=len(x))
        if (trial_cost := run.evaluate(trial.clip(problem.lower, problem.upper))) < cost:
            x, cost = trial, trial_cost
        step += 1
        if "STEPS_FILE" in os.environ:
            with open(os.environ["STEPS_FILE"], "a") as file:
                print(step, os.environ["SLURM_JOB_ID"], file=file)
            time.sleep(0.1)
        run.checkpoint((step, x, cost))
"""


def sweep_file(name):
    """Write the sweep. It takes no regular checkpoints, so only those at the jobs' ends can help."""
    what = spec("walk.py:walk", name=name, budget={"evaluations": STEPS})
    what["resources"] = {"checkpoint": 10_000}
    what["slurm"] = {"jobs": 1, "time": "1", "setup": [f"export STEPS_FILE=$PWD/{name}.steps"]}
    return write(f"{name}.json", json.dumps(what))


def run_on_slurm(name, *flags):
    """Make the run, print how it went, and return whether it went as the undisturbed one did."""
    began, db = time.monotonic(), f"{name}.db"
    arguments = ["sweep", sweep_file(name), "--slurm", "--db", db, *flags]
    subprocess.run([RUNNER, *arguments], check=True, stdout=subprocess.DEVNULL)
    wait_for(lambda: time.sleep(1) or count(db), 1800)
    lines = [line.split() for line in Path(f"{name}.steps").read_text().splitlines()]
    steps, jobs = zip(*lines, strict=True)
    repeated = len(steps) - len(set(steps))
    is_same = values(db) == values("undisturbed.db")
    print(
        f"{name}: {query_value(db, 'SELECT seconds FROM results'):.0f} s of run in "
        f"{len(set(jobs))} jobs, and {time.monotonic() - began:.0f} s in all; "
        f"{repeated} steps made twice; {query_value(db, 'SELECT count(*) FROM traces')} trace points; "
        f"trace and solution {'the same' if is_same else 'DIFFERENT'}"
    )
    return is_same and not repeated


def main():
    """Compare the three runs, and return the exit status."""
    with tempfile.TemporaryDirectory(dir=os.getcwd()) as folder, chdir(folder):
        write("walk.py", SOLVER)
        runner.sweep(sweep_file("undisturbed"), "undisturbed.db", progress=False)
        with ThreadPoolExecutor() as threads:
            attached = threads.submit(run_on_slurm, "attached")
            detached = threads.submit(run_on_slurm, "detached", "--detach")
        return 0 if attached.result() and detached.result() else 1


if __name__ == "__main__":
    sys.exit(main())
