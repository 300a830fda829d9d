"""`runner tune` beside a full grid of five times the runs, and plain Optuna TPE at equal runs."""

import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
import optuna
import pandas as pd

import runner
from algorithms import Budget, load_problem, load_solver
from runner.cluster.private import private_ray

CASES = {
    "annealing": (40, {"evaluations": 20_000}, {"t_start": (1e-3, 10), "t_end": (1e-4, 1)}),
    "snr": (150, {"evaluations": 400}, {"mu_max": (0.1, 300), "noise_samples": (2, 200)}),
}
TRAINING, SEEDS, STEPS, TEST, REPEATS = 12, 2, 8, 60, 5
RUNS = STEPS**2 * TRAINING * SEEDS // 5


def spec(solver, name, instances, parameters, **more):
    cities, budget, _ = CASES[solver]
    problems = {"kind": "random-tsp", "cities": cities, "instance": list(instances)}
    return {
        "name": name,
        "budget": budget,
        "problems": problems,
        "solvers": {"name": solver, **parameters},
    } | more


def lengths(db, what):
    runner.sweep(what, db, progress=False)
    with runner.open_results(db) as results:
        return results.runs(what["name"])


def by_grid(db, solver, instances, repeat):
    ranges = CASES[solver][2]
    axes = {name: {"log": ends, "num": STEPS} for name, ends in ranges.items()}
    runs = lengths(db, spec(solver, "grid", instances, axes, seeds=SEEDS))
    settings = runs.params.map(lambda params: tuple(params[name] for name in ranges))
    return dict(zip(ranges, runs.objective.groupby(settings).mean().idxmin(), strict=True))


def by_racing(db, solver, instances, repeat):
    axes = {name: {"log": ends} for name, ends in CASES[solver][2].items()}
    what = spec(solver, "race", instances, axes, tune={"runs": RUNS, "seed": repeat})
    return runner.tune(what, db, progress=False).winner


def by_tpe(db, solver, instances, repeat):
    """A trial is one run on each training instance."""
    cities, budget, ranges = CASES[solver]
    problems = [load_problem("random-tsp", cities=cities, instance=i) for i in instances]
    solve = load_solver(solver).solve

    def objective(trial):
        setting = {
            name: (trial.suggest_int if name == "noise_samples" else trial.suggest_float)(
                name, *ends, log=True
            )
            for name, ends in ranges.items()
        }
        return np.mean(
            [
                solve(p, Budget(**budget), i, **setting).best.objective
                for i, p in enumerate(problems)
            ]
        )

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=repeat))
    study.optimize(objective, n_trials=-(-RUNS // TRAINING))
    return study.best_params


def by_default(db, solver, instances, repeat):
    return {}


def quality(db, solver, repeats):
    """Each winner's mean tour length on instances that no method saw, over the grid winner's."""
    found = {}
    for repeat, method in itertools.product(
        range(repeats), (by_grid, by_racing, by_tpe, by_default)
    ):
        setting = method(db, solver, range(repeat * TRAINING, (repeat + 1) * TRAINING), repeat)
        test = lengths(
            db, spec(solver, "test", range(10_000, 10_000 + TEST), setting, seeds=[77, 78, 79])
        )
        found.setdefault(method.__name__[3:], []).append(test.objective.mean())
    table = pd.DataFrame(found)
    table = 100 * table / table.grid.mean()
    print(
        f"{solver}: grid {5 * RUNS} runs, others {RUNS}\n{table.agg(['mean', 'sem', 'max']).round(2)}"
    )


def busy(db):
    """The share of the workers' time spent in runs, from the first run's start to the last's end."""
    what = spec("annealing", "busy", range(8), {"t_start": {"log": [1e-3, 10]}}, tune={"runs": 150})
    began = time.time()
    runner.tune(what | {"budget": {"seconds": 0.2}}, db, progress=False)
    with runner.open_results(db) as results:
        runs = results.query(
            f"SELECT seconds, finished_at FROM outcomes WHERE finished_at > {began}"
        )
    print(f"workers busy: {runs.seconds.sum() / 2 / (np.ptp(runs.finished_at) + 0.2):.0%}")


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with tempfile.TemporaryDirectory() as folder, private_ray(2):
        for name in CASES:
            quality(Path(folder, f"{name}.db"), name, REPEATS)
        busy(Path(folder, "busy.db"))
