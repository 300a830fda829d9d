"""Sets `runner tune` beside a full grid of five times the runs, and Optuna's TPE at equal runs.

Each method picks a setting of a solver's two parameters on a few random TSPs, the training
instances. The settings are then compared on test instances, which no method has seen.
"""

import math
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import optuna
import pandas as pd

import runner
from algorithms import Budget, load_problem, load_solver
from runner.cluster.private import private_ray


class Case(NamedTuple):
    """A solver to tune: its problems' size, a run's budget, and each parameter's range."""

    solver: str
    cities: int
    budget: dict
    ranges: dict


ANNEALING = Case(
    "annealing", 40, {"evaluations": 20_000}, {"t_start": (1e-3, 10), "t_end": (1e-4, 1)}
)
SNR = Case("snr", 150, {"evaluations": 400}, {"mu_max": (0.1, 300), "noise_samples": (2, 200)})
TRAINING_INSTANCES = 12
TEST_INSTANCES = range(10_000, 10_060)
TEST_SEEDS = [77, 78, 79]
GRID_SEEDS = 2
GRID_STEPS = 8
REPEATS = 5
WORKERS = 2
RUNS = GRID_STEPS**2 * TRAINING_INSTANCES * GRID_SEEDS // 5
"""What racing and TPE may spend: a fifth of the grid's runs."""


def sweep_spec(case, name, instances, parameters, **other_keys):
    """Return the spec that runs the case's solver with these parameters on these instances."""
    return {
        "name": name,
        "budget": case.budget,
        "problems": {"kind": "random-tsp", "cities": case.cities, "instance": list(instances)},
        "solvers": {"name": case.solver, **parameters},
        **other_keys,
    }


def finished_runs(db, spec):
    """Run the sweep and return its runs."""
    runner.sweep(spec, db, progress=False)
    with runner.open_results(db) as results:
        return results.runs(spec["name"])


def by_grid(db, case, instances, repeat):
    """Return the setting with the shortest mean tour on a full logarithmic grid."""
    axes = {name: {"log": ends, "num": GRID_STEPS} for name, ends in case.ranges.items()}
    runs = finished_runs(db, sweep_spec(case, "grid", instances, axes, seeds=GRID_SEEDS))
    settings = runs.params.map(lambda params: tuple(params[name] for name in case.ranges))
    best = runs.objective.groupby(settings).mean().idxmin()
    return dict(zip(case.ranges, best, strict=True))


def by_racing(db, case, instances, repeat):
    """Return the setting that `runner.tune` picks."""
    axes = {name: {"log": ends} for name, ends in case.ranges.items()}
    spec = sweep_spec(case, "race", instances, axes, tune={"runs": RUNS, "seed": repeat})
    return runner.tune(spec, db, progress=False).winner


def by_tpe(db, case, instances, repeat):
    """Return the setting that Optuna's TPE picks. A trial is one run on each training instance."""
    problems = [load_problem("random-tsp", cities=case.cities, instance=i) for i in instances]
    solver = load_solver(case.solver)

    def mean_length(trial):
        setting = {}
        for name, (low, high) in case.ranges.items():
            suggest = trial.suggest_int if name == "noise_samples" else trial.suggest_float
            setting[name] = suggest(name, low, high, log=True)
        lengths = []
        for seed, problem in enumerate(problems):
            run = solver.solve(problem, Budget(**case.budget), seed, **setting)
            lengths.append(run.best.objective)
        return np.mean(lengths)

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=repeat))
    study.optimize(mean_length, n_trials=math.ceil(RUNS / TRAINING_INSTANCES))
    return study.best_params


def by_default(db, case, instances, repeat):
    """Return the empty setting, which leaves the solver's defaults."""
    return {}


METHODS = {"grid": by_grid, "racing": by_racing, "tpe": by_tpe, "default": by_default}


def quality(db, case, repeats):
    """Print each method's mean tour length on the test instances, as a percentage of the grid's."""
    lengths = defaultdict(list)
    for repeat in range(repeats):
        training = range(repeat * TRAINING_INSTANCES, (repeat + 1) * TRAINING_INSTANCES)
        for name, method in METHODS.items():
            setting = method(db, case, training, repeat)
            test = sweep_spec(case, "test", TEST_INSTANCES, setting, seeds=TEST_SEEDS)
            lengths[name].append(finished_runs(db, test).objective.mean())
    table = pd.DataFrame(lengths)
    percentages = 100 * table / table.grid.mean()
    print(f"{case.solver}: grid {5 * RUNS} runs, others {RUNS}")
    print(percentages.agg(["mean", "sem", "max"]).round(2))


def utilisation(db, run_seconds=0.2):
    """Print the share of the workers' time that a race spends in runs, from its first to its last."""
    axes = {"t_start": {"log": [1e-3, 10]}}
    budget = {"seconds": run_seconds}
    spec = sweep_spec(ANNEALING, "busy", range(8), axes, tune={"runs": 150}, budget=budget)
    began = time.time()
    runner.tune(spec, db, progress=False)
    with runner.open_results(db) as results:
        runs = results.query(
            f"SELECT seconds, finished_at FROM outcomes WHERE finished_at > {began}"
        )
    available = WORKERS * (np.ptp(runs.finished_at) + run_seconds)
    print(f"workers busy: {runs.seconds.sum() / available:.0%}")


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with tempfile.TemporaryDirectory() as folder, private_ray(WORKERS):
        for case in (ANNEALING, SNR):
            quality(Path(folder, f"{case.solver}.db"), case, REPEATS)
        utilisation(Path(folder, "busy.db"))
