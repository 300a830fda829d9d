"""Tiny runs a second beside Optuna and Ray Tune, and how busy 100 ms runs keep the workers.

Everyone gets two workers and a Ray that is already up, and stores 20 trace points a run.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from functools import partial
from pathlib import Path

import runner
from benchmarks import release
from benchmarks.jobs import job, value
from benchmarks.solvers import TRACE_POINTS, tiny_values
from runner.cluster.private import private_ray

WORKERS = 2


def ours(folder, runs=100_000):
    """Planning and starting the actors are on our clock."""
    began = time.perf_counter()
    runner.sweep(job("tiny", runs), folder / "tiny.db", workers=WORKERS, progress=False)
    seconds = time.perf_counter() - began
    assert value(folder / "tiny.db", "SELECT count(*) FROM traces") == runs * TRACE_POINTS
    assert value(folder / "tiny.db", "SELECT count(*) FROM solutions") == runs
    return runs / seconds


def _study(url):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.RandomSampler()  # its cheapest
    if not url.startswith("sqlite"):
        url = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(url))
    return optuna.create_study(storage=url, study_name="s", sampler=sampler, load_if_exists=True)


def _optuna_worker(url, trials):
    def objective(trial):
        for step, found in enumerate(tiny_values(trial.suggest_int("seed", 0, 10**9))):
            trial.report(found, step)
        return found

    study, began = _study(url), time.time()
    study.optimize(objective, n_trials=trials)
    return began, time.time()


def optuna_on(scheme, runs, folder):
    """The better of one process and two, as two contend for the file."""
    rates = []
    for processes in (1, WORKERS):
        url = f"{scheme}{folder}/optuna-{runs}-{processes}"
        _study(url)
        with multiprocessing.get_context("spawn").Pool(processes) as pool:
            spans = pool.starmap(_optuna_worker, [(url, runs // processes)] * processes, 1)
        rates.append(runs / (max(end for _, end in spans) - min(start for start, _ in spans)))
    return max(rates)


def ray_tune(folder, runs=200):
    """With actors reused, timed from the first result."""
    from ray import cloudpickle, tune

    import benchmarks.solvers

    cloudpickle.register_pickle_by_value(benchmarks.solvers)

    def trainable(config):
        for found in tiny_values(config["seed"]):
            tune.report({"objective": found})

    class Timer(tune.Callback):
        first = last = 0.0

        def on_trial_result(self, **_):
            Timer.last = time.perf_counter()
            Timer.first = Timer.first or Timer.last

    results = tune.Tuner(
        trainable,
        param_space={"seed": tune.grid_search(list(range(runs)))},
        tune_config=tune.TuneConfig(reuse_actors=True),
        run_config=tune.RunConfig(storage_path=str(folder), verbose=0, callbacks=[Timer()]),
    ).fit()
    assert not results.errors
    return runs / (Timer.last - Timer.first)


def utilisation(folder, runs=600):
    """From the first run's start to the last one's end: the share spent in runs, and on their CPU."""
    db = folder / "busy.db"
    runner.sweep(job("busy", runs, seconds=0.1), db, workers=WORKERS, progress=False)
    available = WORKERS * value(db, "SELECT max(value) - min(value) FROM metrics")
    return value(db, "SELECT sum(seconds) FROM results") / available, 0.1 * runs / available


def isolation(folder, runs=1000):
    """The seconds that a worker spends on a tiny run if each gets a process of its own."""
    db, what = (
        folder / "isolated.db",
        job("busy", runs, seconds=0) | {"resources": {"isolate": True}},
    )
    runner.sweep(what, db, workers=WORKERS, progress=False)
    return WORKERS * value(db, "SELECT max(value) - min(value) FROM metrics") / runs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", metavar="COMMIT", help="compare with it instead of the peers")
    if commit := parser.parse_args().release:
        release.compare(commit)
        return
    os.environ["RAY_AIR_NEW_OUTPUT"] = "0"
    with tempfile.TemporaryDirectory() as name, private_ray(WORKERS):
        folder = Path(name)
        rate = ours(folder)
        print(f"solver-runner     {rate:8,.0f} runs/s")
        print(
            "100 ms runs: workers {:.1%} busy; solvers got {:.1%} of the CPU".format(
                *utilisation(folder)
            )
        )
        print(f"With isolate = true, a run costs {1000 * isolation(folder):.1f} ms")
        peers = {
            "Optuna's journal": partial(optuna_on, "", 2000),
            "Optuna on SQLite": partial(optuna_on, "sqlite:///", 300),
            "Ray Tune": ray_tune,
        }
        for peer, measure in peers.items():
            theirs = measure(folder)
            print(f"{peer:17} {theirs:8,.1f} runs/s; we are {rate / theirs:,.0f} times as fast")


if __name__ == "__main__":
    main()
