"""What the benchmarks share."""

import argparse
from pathlib import Path

import runner


def job(solver, runs, **parameters):
    return {
        "name": "benchmark",
        "seeds": runs,
        "problems": [{"kind": "sphere"}],
        "solvers": [{"name": f"{Path(__file__).with_name('solvers.py')}:{solver}", **parameters}],
    }


def value(db, sql):
    with runner.open_results(db) as results:
        (row,) = results.rows(sql)[1]
    return next(iter(row.values()))


def arguments(description, **options):
    """--data, and a flag for each of `options` with that default."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, help="the folder of public instances")
    for name, default in options.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    return parser.parse_args()
