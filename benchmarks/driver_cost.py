"""The driver's CPU time per run at several run lengths, and so how many workers it can feed."""

import tempfile
import threading
import time

import runner
from benchmarks.jobs import job, value
from runner.cluster.private import private_ray

WORKERS = 12  # the solvers mostly sleep, so two cores carry them


def cpu_per_run(db, length):
    """Measured over 20 s in the thick of a sweep; the driver's fixed cost is included."""
    what = job("improving", int(WORKERS * max(1, 45 / length)), seconds=length)
    thread = threading.Thread(target=runner.sweep, args=(what, db), kwargs={"progress": False})
    thread.start()
    time.sleep(20)
    before = time.process_time()
    time.sleep(20)
    load = (time.process_time() - before) / 20
    runner.cancel("benchmark", db)
    thread.join()
    assert value(db, "SELECT count(*) FROM results WHERE status = 'failed'") == 0
    return load / WORKERS * length


def main():
    with tempfile.TemporaryDirectory() as folder, private_ray(WORKERS):
        for length in (0.1, 1.0, 60.0):
            cost = cpu_per_run(f"{folder}/{length}.db", length)
            print(
                f"{length:g} s runs: {cost * 1e3:.2f} ms each; one core feeds {length / cost:,.0f} workers"
            )


if __name__ == "__main__":
    main()
