"""The 65 instances of Table 1: SNR, with polishing, Lin-Kernighan and LKH; and memory on usa13509."""

import tempfile
import time
from pathlib import Path

import psutil

import runner
from benchmarks.jobs import arguments
from runner.reproduction.paper import Paper
from tests.support.processes import RUNNER

LARGER = ("pcb442", "rat783", "pr1002")


def lkh(problem, run, *, runs: int = 1):
    """LKH through elkai, which has no time limit; its licence keeps it out of the product."""
    with run.untimed():
        import elkai

        matrix = elkai.DistanceMatrix(problem.all_distances().astype(int).tolist())
    run.evaluate(matrix.solve_tsp(runs=runs)[:-1])


def sweep(db, name, files, solver, **budget):
    paper = Paper.named("snr")
    problems = {"file": files, "best_known": paper.folder / "table1.csv"}
    began = time.perf_counter()
    spec = {"name": name, "problems": problems, "solvers": solver, "budget": budget}
    runner.sweep(spec, db, workers=2, progress=False)
    with runner.open_results(db) as results:
        return results.runs(name), time.perf_counter() - began


def table1(db, data):
    paper = Paper.named("snr")
    files = paper.sweep("table1", paper.parts["table1"], data, False).data["problems"][0]["file"][
        ::-1
    ]
    for name, solver, budget in [
        ("snr", {"name": "snr"}, {}),
        ("snr, polished", {"name": "snr", "polish": True}, {}),
        ("one descent", {"name": "lin-kernighan", "kicks": 0}, {}),
        ("chained for 5 s", {"name": "lin-kernighan"}, {"seconds": 5}),
    ]:
        runs, seconds = sweep(db, name, files, solver, **budget)
        print(
            f"{name}: {100 + 100 * runs.gap.mean():.3f}% of optimal on {runs.gap.count()} instances, "
            f"{(runs.gap == 0).sum()} optimal, worst {100 + 100 * runs.gap.max():.2f}%; "
            f"{seconds:.0f} s on two cores"
        )


def beside_lkh(db, data):
    files = [data / f"tsplib/{name}.tsp" for name in LARGER]
    theirs, _ = sweep(db, "lkh", files, {"name": f"{__file__}:lkh"})
    for row in theirs.itertuples():
        file = data / f"tsplib/{row.problem}.tsp"
        known = {"best_known": row.best_known, "target_gap": 0}
        ours = [
            runner.solve(file, "lin-kernighan", seconds=row.seconds, seed=s, **known)
            for s in range(3)
        ]
        found = ", ".join(f"{100 * run['gap']:.3f}% in {run['seconds']:.1f} s" for run in ours)
        print(
            f"{row.problem}: LKH {100 * row.gap:.3f}% in {row.seconds:.1f} s; ours, three seeds: {found}"
        )


def memory(db, data):
    for solver in ("snr", "lin-kernighan"):
        flags = "--solver", solver, "--seconds=5", "--best-known", data / "tsplib/best_known.csv"
        process = psutil.Popen([RUNNER, "solve", data / "tsplib/usa13509.tsp", *flags])
        peak = 0
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        print(f"{solver} on usa13509: {peak / 1e6:.0f} MB at most")


if __name__ == "__main__":
    given = arguments(__doc__, only="table1,beside_lkh,memory", db="")
    with tempfile.TemporaryDirectory() as folder:
        for part in given.only.split(","):
            globals()[part](given.db or Path(folder, "tsp.db"), given.data.absolute())
