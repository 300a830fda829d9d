"""Measures tiny runs a second beside Optuna and Ray Tune, and how busy 100 ms runs keep the workers.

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
from benchmarks.jobs import query_value, trivial_sweep
from benchmarks.solvers import TRACE_POINTS, tiny_values
from runner.cluster.private import private_ray

WORKERS = 2


def our_rate(folder, runs=100_000):
    """Return our runs a second. Planning and starting the actors are on our clock."""
    began = time.perf_counter()
    runner.sweep(trivial_sweep("tiny", runs), folder / "tiny.db", workers=WORKERS, progress=False)
    seconds = time.perf_counter() - began
    assert query_value(folder / "tiny.db", "SELECT count(*) FROM traces") == runs * TRACE_POINTS
    assert query_value(folder / "tiny.db", "SELECT count(*) FROM solutions") == runs
    return runs / seconds


def _study(url):
    """Open the Optuna study at a SQLite URL, or else in a journal file of that name."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.RandomSampler()  # its cheapest
    storage = url
    if not url.startswith("sqlite"):
        storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(url))
    return optuna.create_study(
        storage=storage, study_name="s", sampler=sampler, load_if_exists=True
    )


def _optuna_worker(url, trials):
    """Make so many tiny trials, and return the times at which they began and ended."""

    def objective(trial):
        for step, found in enumerate(tiny_values(trial.suggest_int("seed", 0, 10**9))):
            trial.report(found, step)
        return found

    study = _study(url)
    began = time.time()
    study.optimize(objective, n_trials=trials)
    return began, time.time()


def optuna_rate(scheme, runs, folder):
    """Return Optuna's runs a second, with one process or two, whichever is faster.

    `scheme` is "sqlite:///" for SQLite, or empty for a journal file. Two processes contend for either.
    """
    rates = []
    for processes in (1, WORKERS):
        url = f"{scheme}{folder}/optuna-{runs}-{processes}"
        _study(url)  # creates it
        with multiprocessing.get_context("spawn").Pool(processes) as pool:
            spans = pool.starmap(_optuna_worker, [(url, runs // processes)] * processes, 1)
        starts, ends = zip(*spans, strict=True)
        rates.append(runs / (max(ends) - min(starts)))
    return max(rates)


def ray_tune_rate(folder, runs=200):
    """Return Ray Tune's runs a second, with actors reused, timed from the first result."""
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
    """Return the shares of the workers' time that runs of 100 ms last, and that they get the CPU.

    That time is from the first run's start to the last one's end.
    """
    db = folder / "busy.db"
    runner.sweep(trivial_sweep("busy", runs, seconds=0.1), db, workers=WORKERS, progress=False)
    available = WORKERS * _span_seconds(db)
    in_runs = query_value(db, "SELECT sum(seconds) FROM results")
    return in_runs / available, 0.1 * runs / available


def isolated_run_seconds(folder, runs=1000):
    """Return the seconds that a worker spends on a tiny run if each gets a process of its own."""
    db = folder / "isolated.db"
    spec = trivial_sweep("busy", runs, seconds=0) | {"resources": {"isolate": True}}
    runner.sweep(spec, db, workers=WORKERS, progress=False)
    return WORKERS * _span_seconds(db) / runs


def _span_seconds(db):
    """Return the time from the first start to the last end that the `busy` solver logged."""
    return query_value(db, "SELECT max(value) - min(value) FROM metrics")


def main():
    """Print our figures and the other tools', or with --release those of another commit."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", metavar="COMMIT", help="compare with it instead of the peers")
    commit = parser.parse_args().release
    if commit:
        release.compare(commit)
        return
    os.environ["RAY_AIR_NEW_OUTPUT"] = "0"
    with tempfile.TemporaryDirectory() as name, private_ray(WORKERS):
        folder = Path(name)
        rate = our_rate(folder)
        print(f"solver-runner     {rate:8,.0f} runs/s")
        in_runs, on_cpu = utilisation(folder)
        print(f"100 ms runs: workers {in_runs:.1%} busy; solvers got {on_cpu:.1%} of the CPU")
        print(f"With isolate = true, a run costs {1000 * isolated_run_seconds(folder):.1f} ms")
        peers = {
            "Optuna's journal": partial(optuna_rate, "", 2000),
            "Optuna on SQLite": partial(optuna_rate, "sqlite:///", 300),
            "Ray Tune": ray_tune_rate,
        }
        for peer, measure in peers.items():
            theirs = measure(folder)
            print(f"{peer:17} {theirs:8,.1f} runs/s; we are {rate / theirs:,.0f} times as fast")


if __name__ == "__main__":
    main()
