"""Physarum beside HiGHS's interior point on Netlib, and beside Dijkstra on the roads of Rome.

It prints the figures in docs/physarum.md. Run it as `python -m benchmarks.linear --data DIR`.
"""

import csv
import tempfile

import numpy as np
import pandas as pd

import runner
from algorithms import SlimeMould, load_problem, load_solver
from benchmarks.jobs import arguments

OURS = [
    {"name": "physarum"},
    {"name": "physarum", "label": "without centring", "centring": False},
]
PEERS = [
    {"name": "highs", "label": "ipm", "method": "ipm"},
    {"name": "highs", "label": "ipm without crossover", "method": "ipm", "crossover": False},
]
LARGEST_RIGHT_GAP = 1e-6


def netlib(data):
    """Print how many of Netlib's programs in the folder `data` Physarum solves, and how fast."""
    best_known = data / "netlib/best_known.csv"
    infeasible = pd.read_csv(best_known, index_col="name").status == "infeasible"
    spec = {
        "budget": {"seconds": 60},
        "problems": {"file": data / "netlib/*.mps", "best_known": best_known},
        "solvers": OURS + PEERS,
    }
    with tempfile.TemporaryDirectory() as folder:
        runner.sweep(spec, f"{folder}/x.db", workers=1, progress=False)
        with runner.open_results(f"{folder}/x.db") as results:
            runs = results.runs().set_index(["label", "problem"])
    for solver in OURS:
        _print_netlib_figures(runs, solver.get("label", solver["name"]), infeasible)


def _print_netlib_figures(runs, label, infeasible):
    """Sum up the runs with one label. `infeasible` says of each program whether it is so."""
    ours = runs.loc[label]
    claimed = ours.stop_reason == "optimal"
    right = ours.gap.astype(float).abs() <= LARGEST_RIGHT_GAP
    solved = claimed & right
    shown_infeasible = ours.stop_reason[infeasible] == "infeasible"
    unsolved = ours.stop_reason[~solved & ~infeasible]
    print(
        f"{label}: {solved.sum()} of {(~infeasible).sum()} solved, "
        f"the slowest in {ours.seconds[solved].max():.2f} s, "
        f"in a median of {ours.evaluations[solved].median():.0f} iterations; "
        f"{(claimed & ~right).sum()} wrongly called optimal; "
        f"{shown_infeasible.sum()} of {infeasible.sum()} shown infeasible; "
        f"unsolved: {unsolved.to_dict()}"
    )
    for peer in PEERS:
        ratios = ours.seconds / runs.loc[peer["label"]].seconds
        mean_ratio = np.exp(np.log(ratios)[solved].mean())
        print(f"  geometric-mean time: {mean_ratio:.2f} times HiGHS's {peer['label']}")


def rome(data):
    """Print, for each query in the folder `data`, Physarum's time and what a warm start saves."""
    with (data / "graphs/best_known.csv").open() as table:
        names = [row["name"] for row in csv.DictReader(table)]  # such as rome99:1-3353
    for name in names:
        source, target = name.partition(":")[2].split("-")
        problem = load_problem(data / "graphs/rome99.gr", source=int(source), target=int(target))
        ours = load_solver("physarum").solve(problem)
        theirs = load_solver("dijkstra").solve(problem)

        mould = SlimeMould(problem)
        mould.solve()
        factors = np.random.default_rng(0).choice([1, 2], len(problem.lengths), p=[0.98, 0.02])
        warm = mould.solve(problem.lengths * factors)
        cold = SlimeMould(mould.problem).solve()
        print(
            f"{source}-{target}: {ours.best.objective:.0f} ({ours.stop_reason}), "
            f"Dijkstra {theirs.best.objective:.0f}; "
            f"{ours.seconds / theirs.seconds:.0f} times its time; with 2% of the arcs doubled, "
            f"{warm.evaluations} iterations from the old tubes and {cold.evaluations} afresh"
        )


if __name__ == "__main__":
    folder = arguments(__doc__).data.absolute()
    netlib(folder)
    rome(folder)
