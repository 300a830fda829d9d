"""The evaluators' speed, and the quality of `tabu` and `annealing` beside OR-Tools CP-SAT."""

import gc
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import runner
from algorithms import Solver
from algorithms.discrete.engine import Engine
from benchmarks.jobs import arguments
from runner.papers.diff_eval.models import build
from runner.papers.diff_eval.probe import time_moves

PAPER = {"queens": 6.3, "tsp": 14.6, "timetable": 27.7, "assignment": 151.6, "nurse": 167.2}
BOTH = [{"name": "tabu"}, {"name": "annealing"}]


def cp_sat(problem, run):
    """On one core, in a process of its own: OR-Tools and highspy each bring their own HiGHS."""
    data = problem.cost, problem.use, problem.capacity, run.budget.seconds
    with run.untimed():
        script = Path(__file__).with_name("cp_sat.py")
        done = subprocess.run(
            [sys.executable, "-P", script],
            input=pickle.dumps(data),
            capture_output=True,
            check=True,
        )
    run.evaluate(pickle.loads(done.stdout))


def speed(data, db):
    def move(problem, evaluator):
        return (
            Solver("probe", time_moves)
            .solve(problem, evaluator=evaluator)
            .metrics["seconds_per_move"][0][1]
        )

    def prepared(model, scale):
        gc.collect()
        began = time.perf_counter()
        problem = build(model=model, scale=scale)
        engine = problem.cached("engine", lambda: Engine(problem.model()))
        engine.level(4)
        return problem, engine, time.perf_counter() - began

    prepared("tsp", 1)
    for model, ratio in PAPER.items():
        (problem, engine, small), (larger, _, large) = prepared(model, 1), prepared(model, 10)
        full, sparse = move(problem, "eval"), move(problem, "diff-eval***")
        print(
            f"{model} ({problem.dimension} variables, {len(engine.ends) - 1} constraints): EVAL {full * 1e6:.2f} us, "
            f"*** {sparse * 1e9:.0f} ns, {full / sparse:.0f} times (paper {ratio}); at ten times the size "
            f"{move(larger, 'diff-eval***') * 1e9:.0f} ns; built in {small:.2f} s and {large:.2f} s"
        )


def sweep(db, name, problems, solvers, **budget):
    runner.sweep(
        {"name": name, "problems": problems, "solvers": solvers, "budget": budget},
        db,
        progress=False,
    )
    with runner.open_results(db) as results:
        runs = results.runs(name)
    print(
        f"{name}: {runs.groupby('label').feasible.sum().to_dict()} feasible of {runs.problem.nunique()}"
    )
    return runs.assign(gap=100 * runs.gap.astype(float))


def files(data, kind, *patterns):
    return {
        "kind": kind,
        "file": [data / kind / p for p in patterns],
        "best_known": data / kind / "best_known.csv",
    }


def show(runs, column):
    table = runs[runs.feasible].pivot(index="problem", columns="label", values=column)
    print(pd.concat([table, table.mean().to_frame("mean").T]).round(2).to_string())


def assignment(data, db):
    small = files(data, "gap", "gap[0-9]*.txt") | {"sense": "max"}
    runs = sweep(db, "gap1-12", small, BOTH, seconds=1, target_gap=0)
    print((runs.gap == 0).groupby(runs.label).sum().to_dict(), "optimal")
    peers = [*BOTH, {"name": f"{__file__}:cp_sat", "label": "CP-SAT"}]
    show(
        sweep(
            db, "c, d and e", files(data, "gap", "[cde]??[12]00"), peers, seconds=10, target_gap=0
        ),
        "gap",
    )


def rosters(data, db):
    show(
        sweep(
            db,
            "nurse",
            files(data, "nurse", "Instance?.txt", "Instance1[0-2].txt"),
            BOTH,
            seconds=60,
            target_gap=0,
        ),
        "gap",
    )


def timetables(data, db):
    show(
        sweep(db, "timetable", files(data, "timetable", "*.ctt"), BOTH[1], seconds=60), "objective"
    )
    show(
        sweep(
            db,
            "two timetables",
            files(data, "timetable", "comp01.ctt", "comp11.ctt"),
            BOTH[0],
            seconds=60,
        ),
        "objective",
    )


def queens(data, db):
    show(
        sweep(db, "queens", {"kind": "queens", "n": 200, "diagonal": False}, BOTH, seconds=60),
        "seconds",
    )
    show(sweep(db, "diagonal queens", {"kind": "queens", "n": 200}, BOTH, seconds=10), "objective")


if __name__ == "__main__":
    given = arguments(__doc__, only="speed,assignment,rosters,timetables,queens", db="")
    with tempfile.TemporaryDirectory() as folder:
        for part in given.only.split(","):
            globals()[part](given.data.absolute(), given.db or Path(folder, "discrete.db"))
