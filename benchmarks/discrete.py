"""The evaluators' speed, and the quality of `tabu` and `annealing` beside best known values."""

import gc
import tempfile
import time
from pathlib import Path

import pandas as pd

import runner
from algorithms import Budget, Solver, load_solver
from algorithms.discrete.search.engine import Engine
from benchmarks.jobs import arguments
from runner.papers.diff_eval.models import build
from runner.papers.diff_eval.probe import time_moves

PAPER = {"queens": 6.3, "tsp": 14.6, "timetable": 27.7, "assignment": 151.6, "nurse": 167.2}
MODELS = Path(__file__).with_name("models.py")
TUNED_ON = {
    *("DSJC125.5", "DSJC250.5", "le450_5a", "mulsol.i.1", "queen6_6", "school1"),
    *("enigma", "l152lav", "lseu", "p0548"),
    *("c10200", "c20100", "d10100", "d20100", "d20200", "e10200", "e20100"),
    *("Instance7", "Instance8", "Instance12", "comp01", "comp11"),
}
TOURS = "kroA100 ch130 ch150 d198 pr226 gil262 a280 lin318 rd400 fl417 pr439 pcb442"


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


def steps(data, db):
    """Of `tabu` with its defaults."""
    for model in PAPER:
        runs = [
            load_solver("tabu").solve(build(model=model, scale=scale), Budget(seconds=2))
            for scale in (1, 10)
        ]
        small, large = (run.metrics["steps"][0][1] / run.seconds for run in runs)
        print(f"{model}: {small:,.0f} steps a second, and {large:,.0f} at ten times the size")


def sweep(db, name, problems, seconds, solver="tabu", seeds=3, column="gap"):
    """A run ends early at the best known value."""
    budget = {"seconds": seconds} | ({"target_gap": 0} if column == "gap" else {})
    name, solvers = f"{name}, {solver}", [{"name": solver}]
    spec = {
        "name": name,
        "problems": problems,
        "solvers": solvers,
        "seeds": seeds,
        "budget": budget,
    }
    runner.sweep(spec, db, progress=False)
    with runner.open_results(db) as results:
        runs = results.runs(name)
    values = runs[column].astype(float).where(runs.feasible) * (100 if column == "gap" else 1)
    means = values.groupby(runs.problem).mean()
    tuned = means.index.map(lambda problem: problem.split()[0] in TUNED_ON).to_numpy(bool)
    print(
        f"{name}: {runs.feasible.sum()} of {len(runs)} feasible, {(values == 0).sum()} at 0; mean {column} "
        f"{means.mean():.3f} (tuned on {means[tuned].mean():.3f}, others {means[~tuned].mean():.3f})",
        means.round(2).to_dict(),
        sep="\n  ",
        flush=True,
    )


def files(folder, kind, *patterns):
    return {
        "kind": f"{MODELS}:{kind[1:]}" if kind[0] == ":" else kind,
        "file": [folder / pattern for pattern in patterns],
        "best_known": folder / "best_known.csv",
    }


def qap(data, db):
    sweep(db, "QAP", files(data / "qaplib", ":qap", "*.dat"), 5)


def colouring(data, db):
    known = pd.read_csv(data / "coloring/best_known.csv")
    problems = [
        files(data / "coloring", ":colouring", file) | {"colours": 2 * value}
        for file, value in zip(known.file, known.value, strict=True)
    ]
    sweep(db, "colouring", problems, 5)


def programs(data, db):
    names = ["enigma", "l152lav", "lseu", "mod008", "p0033", "p0201", "p0548", "stein27"]
    for solver, seeds in (("tabu", 3), ("highs", 1)):
        sweep(
            db, "0/1", files(data / "miplib", "lp", *(f"{n}.mps" for n in names)), 5, solver, seeds
        )


def tours(data, db):
    sweep(db, "tours", files(data / "tsplib", ":tour", *(f"{n}.tsp" for n in TOURS.split())), 5)


def assignment(data, db):
    sweep(db, "gap1-12", files(data / "gap", "gap", "gap[0-9]*.txt") | {"sense": "max"}, 1)
    for kind, solver, seeds in (("gap", "tabu", 3), (":assignment_program", "highs", 1)):
        sweep(db, "c, d and e", files(data / "gap", kind, "[cde]??[12]00"), 10, solver, seeds)


def rosters(data, db):
    sweep(db, "rosters", files(data / "nurse", "nurse", "Instance?.txt", "Instance1[12].txt"), 60)


def timetables(data, db):
    problems = files(data / "timetable", "timetable", "comp01.ctt", "comp11.ctt")
    sweep(db, "timetables", problems, 60, column="objective")


def job_shop(data, db):
    problem = {"kind": f"{MODELS}:job_shop", "file": data / "jobshop/ft10", "horizon": 1500}
    sweep(db, "job shop", problem, 5, column="objective")


if __name__ == "__main__":
    parts = "speed,steps,qap,colouring,programs,tours,assignment,rosters,timetables,job_shop"
    given = arguments(__doc__, only=parts, db="")
    with tempfile.TemporaryDirectory() as folder:
        for part in given.only.split(","):
            globals()[part](given.data.absolute(), given.db or Path(folder, "discrete.db"))
