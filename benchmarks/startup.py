"""A sweep of one run, beside a bare start of Ray, one actor call and its stop."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from runner.cluster.folder import private_environment
from tests.support.processes import RUNNER

BARE = """
import ray

@ray.remote
class Actor:
    def call(self):
        return 1

ray.init(address="local", num_cpus=1, include_dashboard=False)
ray.get(Actor.remote().call.remote())
ray.shutdown()
"""
LEAN = """
from ray._private.node import Node

Node.start_api_server = Node.start_monitor = Node.start_log_monitor = lambda *_, **__: None
"""
SWEEP = "sweep --problem sphere --solver random-search --evaluations 10"


def seconds(command, private):
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        env = os.environ | (private_environment(Path(folder)) if private else {})
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
        return time.perf_counter() - began


def main(repeats=5):
    commands = [([sys.executable, "-c", script], True) for script in (BARE, LEAN + BARE)]
    commands.append(([RUNNER, *SWEEP.split()], False))
    times = [[seconds(*command) for command in commands] for _ in range(int(repeats))]
    bare, lean, ours = map(statistics.median, zip(*times, strict=True))
    print(f"one run: {ours:.2f} s, {ours / bare:.2f} times bare Ray's {bare:.2f} s")
    print(
        f"and {ours / lean:.2f} times the {lean:.2f} s of one without the processes that we leave out"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
