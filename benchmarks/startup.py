"""Times a sweep of one run, beside a bare start of Ray, one actor call and its stop.

A lean Ray is a bare one without the services that our own Ray leaves out too.

Usage: python -m benchmarks.startup [REPEATS]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from runner.cluster.folder import private_environment
from tests.support.processes import RUNNER

BARE_RAY = """
import ray

@ray.remote
class Actor:
    def call(self):
        return 1

ray.init(address="local", num_cpus=1, include_dashboard=False)
ray.get(Actor.remote().call.remote())
ray.shutdown()
"""
WITHOUT_SERVICES = """
from ray._private.node import Node

Node.start_api_server = Node.start_monitor = Node.start_log_monitor = lambda *_, **__: None
"""
SWEEP = "sweep --problem sphere --solver random-search --evaluations 10"


def seconds(command, private):
    """Time the command in an empty folder. With `private`, Ray gets our settings for loopback."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        env = os.environ | (private_environment(Path(folder)) if private else {})
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
        return time.perf_counter() - began


def main(repeats=5):
    """Time the three in turn so many times, and print the medians."""
    bare_times, lean_times, our_times = [], [], []
    for _ in range(int(repeats)):
        bare_times.append(seconds([sys.executable, "-c", BARE_RAY], private=True))
        lean_times.append(
            seconds([sys.executable, "-c", WITHOUT_SERVICES + BARE_RAY], private=True)
        )
        our_times.append(seconds([RUNNER, *SWEEP.split()], private=False))
    bare = statistics.median(bare_times)
    lean = statistics.median(lean_times)
    ours = statistics.median(our_times)
    print(f"one run: {ours:.2f} s, {ours / bare:.2f} times bare Ray's {bare:.2f} s")
    print(
        f"and {ours / lean:.2f} times the {lean:.2f} s of one without the processes that we leave out"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
