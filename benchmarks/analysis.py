"""Times `summary` and `report` on large made-up sweeps, beside pandas merely reading the views.

Usage: python -m benchmarks.analysis [RUNS ...]
"""

import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pandas as pd

from benchmarks.scale import command_seconds
from tests.support.made_up import made_up

DEFAULT_SIZES = (100_000, 1_000_000)
PROBLEMS = 10
CONFIGURATIONS = 10
TRACE_POINTS = 20


def made_up_trace(problem, params, seed):
    """Return a run's (evaluations, objective) pairs, which fall towards 1 at a rate of its own."""
    luck = seed * (problem + 3) * 0.6180339 % 1  # the golden ratio spreads these evenly
    rate = 0.55 + 0.02 * params["a"] + 0.2 * luck
    points = []
    for step in range(TRACE_POINTS):
        evaluations = 1 + 2 * step**2 + (seed % 2) * step
        points.append((evaluations, 1 + 50 * rate**step))
    return points


def pandas_seconds(db):
    """Time what a user would otherwise start with: reading the views, before computing anything."""
    began = time.perf_counter()
    with closing(sqlite3.connect(db)) as connection:
        for view in ("results", "traces"):
            for _ in pd.read_sql(f"SELECT * FROM {view}", connection, chunksize=500_000):
                pass
    return time.perf_counter() - began


def measure(runs):
    """Fill a store with so many runs, and print the times."""
    with tempfile.TemporaryDirectory() as folder:
        db = f"{folder}/x.db"
        report = Path(folder, "report.html")
        solvers = [{"label": "s", "a": range(CONFIGURATIONS)}]
        seeds = runs // (PROBLEMS * CONFIGURATIONS)
        made_up(db, made_up_trace, solvers, PROBLEMS, seeds, best_known=1)
        summary_time = min(command_seconds("summary", "--db", db) for _ in range(2))
        report_time = command_seconds("report", "--db", db, "-o", report)
        print(
            f"{runs:,} runs: summary {summary_time:.2f} s; "
            f"report {report_time:.1f} s and {report.stat().st_size / 1e6:.1f} MB; "
            f"pandas reads the views in {pandas_seconds(db):.1f} s"
        )


if __name__ == "__main__":
    for size in sys.argv[1:] or DEFAULT_SIZES:
        measure(int(size))
