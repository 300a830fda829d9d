"""Measures the driver's CPU time per run at several run lengths, and so how many workers it can feed.

The driver's load is taken with few workers and with many. The difference leaves out its fixed costs.
"""

import tempfile
import threading
import time

import runner
from benchmarks.jobs import query_value, trivial_sweep
from runner.cluster.private import private_ray

FEW_WORKERS = 4
MANY_WORKERS = 24  # the solvers mostly sleep, so two cores carry them
SWEEP_SECONDS = 100
MEASURED_SECONDS = 10


def driver_load(db, run_seconds, workers):
    """Return the share of a core that the driver uses in the thick of a sweep of such runs."""
    runs = int(workers * max(2, SWEEP_SECONDS / run_seconds))
    spec = trivial_sweep("improving", runs, seconds=run_seconds)
    options = {"workers": workers, "progress": False}
    thread = threading.Thread(target=runner.sweep, args=(spec, db), kwargs=options)
    thread.start()
    time.sleep(5 + workers + min(run_seconds, 15))  # until all the workers are under way
    before = time.process_time()
    time.sleep(MEASURED_SECONDS)
    load = (time.process_time() - before) / MEASURED_SECONDS
    runner.cancel("benchmark", db)
    thread.join()
    assert query_value(db, "SELECT count(*) FROM results WHERE status = 'failed'") == 0
    return load


def main():
    """Print a line for each length of run."""
    with tempfile.TemporaryDirectory() as folder, private_ray(MANY_WORKERS):
        for seconds in (0.1, 1.0, 60.0):
            few = driver_load(f"{folder}/{seconds}-few.db", seconds, FEW_WORKERS)
            many = driver_load(f"{folder}/{seconds}-many.db", seconds, MANY_WORKERS)
            load_per_worker = (many - few) / (MANY_WORKERS - FEW_WORKERS)
            print(
                f"{seconds:g} s runs: {load_per_worker * seconds * 1e3:.2f} ms each; "
                f"a core feeds {1 / load_per_worker:,.0f} workers"
            )


if __name__ == "__main__":
    main()
