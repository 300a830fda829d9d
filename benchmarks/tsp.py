"""Measures the TSP solvers on TSPLIB instances. --only picks some of the three parts.

- table1: tour quality on the 65 instances of Okano and Koda's Table 1.
- beside_lkh: what Lin-Kernighan finds in the time that Helsgaun's LKH takes.
- memory: the peak on an instance of 13,509 cities.
"""

import tempfile
import time
from pathlib import Path

import psutil

import runner
from benchmarks.jobs import arguments
from runner.reproduction.paper import Paper
from tests.support.processes import RUNNER

LKH_INSTANCES = ("pcb442", "rat783", "pr1002")


def lkh(problem, run, *, runs: int = 1):
    """Solve with LKH through elkai, which has no time limit. Its licence keeps it out of the product."""
    with run.untimed():
        import elkai

        matrix = elkai.DistanceMatrix(problem.all_distances().astype(int).tolist())
    closed_tour = matrix.solve_tsp(runs=runs)
    run.evaluate(closed_tour[:-1])


def timed_sweep(db, name, files, solver, **budget):
    """Run one solver on the instance files, and return the runs and the seconds that it took."""
    problems = {"file": files, "best_known": Paper.named("snr").folder / "table1.csv"}
    spec = {"name": name, "problems": problems, "solvers": solver, "budget": budget}
    began = time.perf_counter()
    runner.sweep(spec, db, workers=2, progress=False)
    with runner.open_results(db) as results:
        return results.runs(name), time.perf_counter() - began


def table1(db, data):
    """Print the tour quality of SNR and of Lin-Kernighan, in two settings each."""
    paper = Paper.named("snr")
    papers_sweep = paper.sweep("table1", paper.parts["table1"], data, quick=False)
    files = list(reversed(papers_sweep.data["problems"][0]["file"]))  # the largest first
    for name, solver, budget in [
        ("snr", {"name": "snr"}, {}),
        ("snr, polished", {"name": "snr", "polish": True}, {}),
        ("one descent", {"name": "lin-kernighan", "kicks": 0}, {}),
        ("chained for 5 s", {"name": "lin-kernighan"}, {"seconds": 5}),
    ]:
        runs, seconds = timed_sweep(db, name, files, solver, **budget)
        print(
            f"{name}: {100 + 100 * runs.gap.mean():.3f}% of optimal on {runs.gap.count()} instances, "
            f"{(runs.gap == 0).sum()} optimal, worst {100 + 100 * runs.gap.max():.2f}%; "
            f"{seconds:.0f} s on two cores"
        )


def beside_lkh(db, data):
    """Print LKH's gap and time on each instance, and ours when given at most that time."""
    files = [data / f"tsplib/{name}.tsp" for name in LKH_INSTANCES]
    lkh_runs, _ = timed_sweep(db, "lkh", files, {"name": f"{__file__}:lkh"})
    for theirs in lkh_runs.itertuples():
        ours = []
        for seed in range(3):
            run = runner.solve(
                data / f"tsplib/{theirs.problem}.tsp",
                "lin-kernighan",
                seconds=theirs.seconds,
                seed=seed,
                best_known=theirs.best_known,
                target_gap=0,
            )
            ours.append(f"{100 * run['gap']:.3f}% in {run['seconds']:.1f} s")
        print(
            f"{theirs.problem}: LKH {100 * theirs.gap:.3f}% in {theirs.seconds:.1f} s; "
            f"ours, three seeds: {', '.join(ours)}"
        )


def memory(db, data):
    """Print the peak memory of `runner solve` on usa13509. It needs no store, so `db` is unused."""
    for solver in ("snr", "lin-kernighan"):
        flags = "--solver", solver, "--seconds=5", "--best-known", data / "tsplib/best_known.csv"
        process = psutil.Popen([RUNNER, "solve", data / "tsplib/usa13509.tsp", *flags])
        peak = 0
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        print(f"{solver} on usa13509: {peak / 1e6:.0f} MB at most")


PARTS = {"table1": table1, "beside_lkh": beside_lkh, "memory": memory}

if __name__ == "__main__":
    given = arguments(__doc__, only=",".join(PARTS), db="")
    with tempfile.TemporaryDirectory() as folder:
        for part in given.only.split(","):
            PARTS[part](given.db or Path(folder, "tsp.db"), given.data.absolute())
