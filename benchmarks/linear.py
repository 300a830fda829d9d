"""Physarum beside HiGHS's interior point on Netlib, and beside Dijkstra on the roads of Rome."""

import csv
import tempfile

import numpy as np
import pandas as pd

import runner
from algorithms import SlimeMould, load_problem, load_solver
from benchmarks.jobs import arguments


def netlib(data):
    table = pd.read_csv(data / "netlib/best_known.csv", index_col="name")
    spec = {
        "budget": {"seconds": 60},
        "problems": {"file": data / "netlib/*.mps", "best_known": data / "netlib/best_known.csv"},
        "solvers": [
            {"name": "physarum"},
            {"name": "physarum", "label": "without centring", "centring": False},
            {"name": "highs", "label": "ipm", "method": "ipm"},
            {
                "name": "highs",
                "label": "ipm without crossover",
                "method": "ipm",
                "crossover": False,
            },
        ],
    }
    with tempfile.TemporaryDirectory() as folder:
        runner.sweep(spec, f"{folder}/x.db", workers=1, progress=False)
        with runner.open_results(f"{folder}/x.db") as results:
            runs = results.runs().set_index(["label", "problem"])
    runs["right"] = runs.gap.astype(float).abs() <= 1e-6
    for label in ("physarum", "without centring"):
        ours = runs.loc[label]
        claimed, infeasible = ours.stop_reason == "optimal", table.status == "infeasible"
        solved = claimed & ours.right
        print(
            f"{label}: {solved.sum()} of {(~infeasible).sum()} solved, the slowest in "
            f"{ours.seconds[solved].max():.2f} s, in a median of {ours.evaluations[solved].median():.0f} "
            f"iterations; {(claimed & ~ours.right).sum()} wrongly called optimal; "
            f"{(ours.stop_reason[infeasible] == 'infeasible').sum()} of {infeasible.sum()} shown infeasible; "
            f"unsolved: {ours.stop_reason[~solved & ~infeasible].to_dict()}"
        )
        for peer in ("ipm", "ipm without crossover"):
            ratio = np.exp(np.log(ours.seconds / runs.loc[peer].seconds)[solved].mean())
            print(f"  geometric-mean time: {ratio:.2f} times HiGHS's {peer}")


def rome(data):
    with (data / "graphs/best_known.csv").open() as table:
        queries = [row["name"].partition(":")[2].split("-") for row in csv.DictReader(table)]
    for source, target in queries:
        problem = load_problem(data / "graphs/rome99.gr", source=int(source), target=int(target))
        ours, theirs = (load_solver(name).solve(problem) for name in ("physarum", "dijkstra"))
        mould = SlimeMould(problem)
        mould.solve()
        changed = problem.lengths * np.random.default_rng(0).choice(
            [1, 2], len(problem.lengths), p=[0.98, 0.02]
        )
        warm, cold = mould.solve(changed), SlimeMould(mould.problem).solve()
        print(
            f"{source}-{target}: {ours.best.objective:.0f} ({ours.stop_reason}), Dijkstra "
            f"{theirs.best.objective:.0f}; {ours.seconds / theirs.seconds:.0f} times its time; with 2% of the "
            f"arcs doubled, {warm.evaluations} iterations from the old tubes and {cold.evaluations} afresh"
        )


if __name__ == "__main__":
    folder = arguments(__doc__).data.absolute()
    netlib(folder)
    rome(folder)
