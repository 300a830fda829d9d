"""Small sweeps and instances for tests."""

import textwrap
from pathlib import Path

import pytest

import runner

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public instances are not present")

SQUARE = """\
NAME : square
TYPE : TSP
DIMENSION : 5
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 30 0
3 30 40
4 0 40
5 15.0 0.0
EOF
"""


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text))
    return path


def spec(solver="random-search", *, seeds=1, budget=None, problem=None, name="test", **parameters):
    return {
        "name": name,
        "seeds": seeds,
        "budget": {"evaluations": 20} if budget is None else budget,
        "problems": [problem or {"kind": "sphere"}],
        "solvers": [{"name": solver, **parameters}],
    }


def rows(db, sql="SELECT * FROM results ORDER BY seed"):
    with runner.open_results(db) as results:
        return results.rows(sql)[1]


def count(db, where="status = 'done'"):
    """0 while there is no store yet."""
    try:
        return rows(db, f"SELECT count(*) AS n FROM results WHERE {where}")[0]["n"]
    except runner.StoreError:
        return 0


def values(db):
    """Everything about a store's runs that a seed decides."""
    return [
        rows(db, f"SELECT run_id, {columns} FROM {view} ORDER BY {order}")
        for view, columns, order in (
            ("results", "status, objective, evaluations, stop_reason", "1"),
            ("traces", "evaluations, objective, violation", "1, 2"),
            ("solutions", "solution", "1"),
        )
    ]
