"""Summary and report on made-up sweeps with 20 trace rows a run, beside pandas reading the views."""

import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pandas as pd

from benchmarks.scale import seconds
from tests.support.made_up import made_up


def trace(problem, params, seed):
    rate = 0.55 + 0.02 * params["a"] + 0.2 * (seed * (problem + 3) * 0.6180339 % 1)
    return [(1 + step * step * 2 + seed % 2 * step, 1 + 50 * rate**step) for step in range(20)]


def in_pandas(db):
    """What a user would otherwise start with, before computing anything."""
    began = time.perf_counter()
    with closing(sqlite3.connect(db)) as connection:
        for view in ("results", "traces"):
            for _ in pd.read_sql(f"SELECT * FROM {view}", connection, chunksize=500_000):
                pass
    return time.perf_counter() - began


def main(*sizes):
    for runs in map(int, sizes or (100_000, 1_000_000)):
        with tempfile.TemporaryDirectory() as folder:
            db, report = f"{folder}/x.db", Path(folder, "report.html")
            made_up(db, trace, [{"label": "s", "a": range(10)}], 10, runs // 100, best_known=1)
            summary = min(seconds("summary", "--db", db) for _ in range(2))
            print(
                f"{runs:,} runs: summary {summary:.2f} s; "
                f"report {seconds('report', '--db', db, '-o', report):.1f} s and "
                f"{report.stat().st_size / 1e6:.1f} MB; pandas reads the views in {in_pandas(db):.1f} s"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
