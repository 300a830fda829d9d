"""What the benchmarks share: a trivial sweep, a query of its store, and command-line flags."""

import argparse
from pathlib import Path

import runner

SOLVERS_FILE = Path(__file__).with_name("solvers.py")


def trivial_sweep(solver, runs, **parameters):
    """Return the spec of a sweep that runs the named function of solvers.py on the sphere."""
    return {
        "name": "benchmark",
        "seeds": runs,
        "problems": [{"kind": "sphere"}],
        "solvers": [{"name": f"{SOLVERS_FILE}:{solver}", **parameters}],
    }


def query_value(db, sql):
    """Return the single value that the SQL query gives on the store `db`."""
    with runner.open_results(db) as results:
        _, rows = results.rows(sql)
        (row,) = rows
    (value,) = row.values()
    return value


def arguments(description, **options):
    """Parse the command line: --data, and a flag for each of `options` with that default."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, help="the folder of public instances")
    for name, default in options.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    return parser.parse_args()
