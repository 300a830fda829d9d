"""The evaluators' speed, and the quality of `tabu` and `annealing` beside best known values.

Each part is a function of the folder of public instances and the store to write to.
"""

import gc
import tempfile
import time
from pathlib import Path

import pandas as pd

import runner
from algorithms import Budget, Solver, load_solver
from algorithms.discrete.evaluation.levels import SPARSE
from algorithms.discrete.search.prepared import PreparedModel
from benchmarks.jobs import arguments
from runner.papers.diff_eval.models import build
from runner.papers.diff_eval.probe import time_moves

PAPER_SPEEDUPS = {
    "queens": 6.3,
    "tsp": 14.6,
    "timetable": 27.7,
    "assignment": 151.6,
    "nurse": 167.2,
}
MODELS = Path(__file__).with_name("models.py")
TUNED_ON = {
    *("DSJC125.5", "DSJC250.5", "le450_5a", "mulsol.i.1", "queen6_6", "school1"),
    *("enigma", "l152lav", "lseu", "p0548"),
    *("c10200", "c20100", "d10100", "d20100", "d20200", "e10200", "e20100"),
    *("Instance7", "Instance8", "Instance12", "comp01", "comp11"),
}
TOURS = "kroA100 ch130 ch150 d198 pr226 gil262 a280 lin318 rd400 fl417 pr439 pcb442"


def seconds_per_move(problem, evaluator):
    """Return the time that an evaluator takes for one move on the problem."""
    run = Solver("probe", time_moves).solve(problem, evaluator=evaluator)
    return run.metrics["seconds_per_move"][0][1]


def timed_build(model, scale):
    """Return one of the paper's models, its number of constraints, and the seconds to prepare it."""
    gc.collect()
    began = time.perf_counter()
    problem = build(model=model, scale=scale)
    prepared = problem.cached("prepared model", lambda: PreparedModel(problem.model()))
    prepared.level(SPARSE)
    return problem, len(prepared.constraints), time.perf_counter() - began


def speed(data, db):
    """Print the slowest and the fastest evaluator's time for a move, beside the paper's ratio."""
    timed_build("tsp", 1)  # so that compiling is not timed
    for model, ratio in PAPER_SPEEDUPS.items():
        problem, constraints, build_seconds = timed_build(model, 1)
        larger, _, larger_build_seconds = timed_build(model, 10)
        full = seconds_per_move(problem, "eval")
        sparse = seconds_per_move(problem, "diff-eval***")
        larger_sparse = seconds_per_move(larger, "diff-eval***")
        print(
            f"{model} ({problem.dimension} variables, {constraints} constraints): "
            f"EVAL {full * 1e6:.2f} us, *** {sparse * 1e9:.0f} ns, {full / sparse:.0f} times "
            f"(paper {ratio}); at ten times the size {larger_sparse * 1e9:.0f} ns; "
            f"built in {build_seconds:.2f} s and {larger_build_seconds:.2f} s"
        )


def steps(data, db):
    """Print the steps a second that `tabu` takes with its defaults."""
    for model in PAPER_SPEEDUPS:
        runs = [
            load_solver("tabu").solve(build(model=model, scale=scale), Budget(seconds=2))
            for scale in (1, 10)
        ]
        small, large = (run.metrics["steps"][0][1] / run.seconds for run in runs)
        print(f"{model}: {small:,.0f} steps a second, and {large:,.0f} at ten times the size")


def sweep(db, name, problems, seconds, solver="tabu", seeds=3, column="gap"):
    """Run a sweep, and print the mean of `column`. A run ends early at the best known value."""
    budget = {"seconds": seconds}
    if column == "gap":
        budget["target_gap"] = 0
    name = f"{name}, {solver}"
    spec = {
        "name": name,
        "problems": problems,
        "solvers": [{"name": solver}],
        "seeds": seeds,
        "budget": budget,
    }
    runner.sweep(spec, db, progress=False)
    with runner.open_results(db) as results:
        runs = results.runs(name)
    values = runs[column].astype(float).where(runs.feasible)
    if column == "gap":
        values *= 100  # in percent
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
    """Return a sweep's entry for the files in `folder` that match, with their best known values."""
    return {
        "kind": kind,
        "file": [folder / pattern for pattern in patterns],
        "best_known": folder / "best_known.csv",
    }


def qap(data, db):
    """Solve the QAPLIB instances."""
    sweep(db, "QAP", files(data / "qaplib", f"{MODELS}:qap", "*.dat"), 5)


def colouring(data, db):
    """Colour the DIMACS graphs, given twice the best known number of colours."""
    known = pd.read_csv(data / "coloring/best_known.csv")
    problems = [
        files(data / "coloring", f"{MODELS}:colouring", file) | {"colours": 2 * value}
        for file, value in zip(known.file, known.value, strict=True)
    ]
    sweep(db, "colouring", problems, 5)


def programs(data, db):
    """Solve 0/1 programs from MIPLIB, with `tabu` and with `highs`."""
    names = ["enigma", "l152lav", "lseu", "mod008", "p0033", "p0201", "p0548", "stein27"]
    for solver, seeds in (("tabu", 3), ("highs", 1)):
        sweep(
            db, "0/1", files(data / "miplib", "lp", *(f"{n}.mps" for n in names)), 5, solver, seeds
        )


def tours(data, db):
    """Solve TSPLIB instances that are stated as plain models."""
    sweep(
        db,
        "tours",
        files(data / "tsplib", f"{MODELS}:tour", *(f"{n}.tsp" for n in TOURS.split())),
        5,
    )


def assignment(data, db):
    """Solve OR-Library's assignment problems, the harder ones with `highs` too."""
    sweep(db, "gap1-12", files(data / "gap", "gap", "gap[0-9]*.txt") | {"sense": "max"}, 1)
    for kind, solver, seeds in (("gap", "tabu", 3), (f"{MODELS}:assignment_program", "highs", 1)):
        sweep(db, "c, d and e", files(data / "gap", kind, "[cde]??[12]00"), 10, solver, seeds)


def rosters(data, db):
    """Solve Curtois and Qu's rostering instances."""
    sweep(db, "rosters", files(data / "nurse", "nurse", "Instance?.txt", "Instance1[12].txt"), 60)


def timetables(data, db):
    """Solve two timetables from ITC-2007."""
    problems = files(data / "timetable", "timetable", "comp01.ctt", "comp11.ctt")
    sweep(db, "timetables", problems, 60, column="objective")


def job_shop(data, db):
    """Solve the job shop ft10 by start times."""
    problem = {"kind": f"{MODELS}:job_shop", "file": data / "job-shop/ft10", "horizon": 1500}
    sweep(db, "job shop", problem, 5, column="objective")


PARTS = {
    part.__name__: part
    for part in (
        speed,
        steps,
        qap,
        colouring,
        programs,
        tours,
        assignment,
        rosters,
        timetables,
        job_shop,
    )
}

if __name__ == "__main__":
    given = arguments(__doc__, only=",".join(PARTS), db="")
    with tempfile.TemporaryDirectory() as folder:
        for name in given.only.split(","):
            PARTS[name](given.data.absolute(), given.db or Path(folder, "discrete.db"))
