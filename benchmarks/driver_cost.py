"""The driver's CPU time per run at several run lengths, and so how many workers it can feed."""

import tempfile
import threading
import time

import runner
from benchmarks.jobs import job, value
from runner.cluster.private import private_ray

FEW, MANY = 4, 24  # the solvers mostly sleep, so two cores carry them


def driver_load(db, length, workers):
    """The share of a core that the driver uses in the thick of a sweep."""
    what = job("improving", int(workers * max(2, 100 / length)), seconds=length)
    options = {"workers": workers, "progress": False}
    thread = threading.Thread(target=runner.sweep, args=(what, db), kwargs=options)
    thread.start()
    time.sleep(5 + workers + min(length, 15))
    before = time.process_time()
    time.sleep(10)
    load = (time.process_time() - before) / 10
    runner.cancel("benchmark", db)
    thread.join()
    assert value(db, "SELECT count(*) FROM results WHERE status = 'failed'") == 0
    return load


def main():
    with tempfile.TemporaryDirectory() as folder, private_ray(MANY):
        for length in (0.1, 1.0, 60.0):
            few, many = (driver_load(f"{folder}/{length}-{n}.db", length, n) for n in (FEW, MANY))
            each = (many - few) / (MANY - FEW)
            print(
                f"{length:g} s runs: {each * length * 1e3:.2f} ms each; a core feeds {1 / each:,.0f} workers"
            )


if __name__ == "__main__":
    main()
