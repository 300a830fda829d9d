"""The winner's sweep file stands for the very runs that won."""

from pathlib import Path

import pytest

from runner.plan.plan import Plan
from runner.tuning.winner import write_winner
from tests.support.sweeps import SQUARE, write

CODE = """
def s(problem, run, *, limit: int | None = 5, other=7): pass
def f(x, *, shift=1): return x[0]
"""


def runs(plan):
    return [run.key for run in plan.runs()]


def written_again(plan, tuned, path="best.toml"):
    """The plan of the file that is written if the plan's one setting wins."""
    (group,) = plan.solvers
    (setting,) = group.space
    write_winner(plan, group, tuned, setting, Path(path))
    return Plan(path)


@pytest.mark.parametrize(
    ("solver", "problem", "tuned"),
    [
        ({"limit": [None]}, {}, ["limit"]),
        ({"other": {"value": [1, None]}}, {}, ["other"]),
        ({"limit": None, "other": [None]}, {"shift": None, "gradient": None}, []),
    ],
)
def test_none_is_not_replaced_by_a_default(solver, problem, tuned):
    write("my.py", CODE)
    problems = [{"kind": "my.py:f", "bounds": [[0, 1]], **problem}]
    plan = Plan({"problems": problems, "solvers": [{"name": "my.py:s", **solver}]})
    assert runs(written_again(plan, tuned)) == runs(plan)


def test_paths_still_lead_to_their_files_from_another_folder():
    write("my.py", CODE)
    write("square.tsp", SQUARE)
    write("known.csv", "name,value\nsquare,140\n")
    problems = [{"file": "*.tsp", "best_known": {"file": "known.csv"}}]
    plan = Plan({"problems": problems, "solvers": [{"name": "my.py:s", "files": "known.csv"}]})
    again = written_again(plan, ["limit"], "out/best.toml")
    assert runs(again) == runs(plan)
    assert again.problems[0].best_known == 140
