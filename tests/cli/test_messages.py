"""What the smaller commands print and write, called in this process."""

import csv
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import runner
from cli.main import app
from tests.support.made_up import made_up
from tests.support.sweeps import SQUARE, write


def printed(*arguments, expect=0):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == expect, done.output
    return done.stdout


def test_status_shows_one_example_of_each_error():
    made_up("results.db", lambda *_: "failed", seeds=3)
    text = printed("status")
    assert text.splitlines()[1].split()[:5] == ["made-up", "finished", "6", "0", "6"]
    assert "6 run(s) in 'made-up' such as" in text and text.count("alert(1)") == 1
    assert json.loads(printed("status", "--format=json"))[0]["failed"] == 6


def test_a_copy_is_listed_and_a_cancelled_sweep_says_so():
    made_up("results.db", lambda p, v, seed: None if seed else [(1, 1)], seeds=2)
    (row,) = json.loads(printed("copy", "made-up", "--to=other.db", "--as=twin", "--format=json"))
    assert row["results"] == 2 and "twin" in printed("status", "--db=other.db")
    assert printed("cancel", "made-up").startswith("Cancelled.")
    assert "cancelled" in printed("status")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("best -o best.tour", "holds one tour"),
        ("compare --fail-if-worse", "needs a --baseline"),
        ("delete made-up", "add --yes"),
        ("sweep sweep.toml --seeds=2", "stand in for a sweep file"),
        ("sweep sweep.toml --dry-run --redo", "does not count what --redo"),
        ("solve sphere --solver=snr -p mu_max=1,2", "takes one value"),
    ],
)
def test_options_that_do_not_go_together_are_refused(arguments, message):
    made_up("results.db", lambda *_: [(1, 1)], problems=2)
    with pytest.raises(runner.InputError, match=message):
        printed(*arguments.split())


@pytest.mark.slow
def test_solve_saves_its_result_as_the_extension_says():
    write("square.tsp", SQUARE)
    write("my.py", "def s(problem, run):\n    run.evaluate([0, 1, 2, 3, 4])\n")
    for name in ("a.json", "a.csv", "a.tour"):
        assert "done" in printed("solve", "square.tsp", "--solver=my.py:s", "-o", name)
    saved = json.loads(Path("a.json").read_text())
    (row,) = csv.DictReader(Path("a.csv").read_text().splitlines())
    assert float(row["objective"]) == saved["objective"]
    assert "TOUR_SECTION\n1\n2\n3\n4\n5\n-1" in Path("a.tour").read_text()


@pytest.mark.slow
def test_tune_prints_the_winner_beside_the_default(shared_ray):
    write("my.py", "def s(problem, run, *, at: float = 4.0):\n    run.evaluate([at, at])\n")
    write(
        "spec.toml",
        """
        budget = { evaluations = 1 }
        problems = [{ kind = "sphere", dimension = 2 }]
        solvers = [{ name = "my.py:s", at = [1.0, 2.0, 4.0] }]
        """,
    )
    lines = printed("tune", "spec.toml", "--runs=100").splitlines()
    assert [line.split() for line in lines[:2]] == [
        ["parameter", "winner", "default"],
        ["at", "1", "4"],
    ]
    assert "0 ties, 0 losses" in lines[3] and lines[-1].endswith("spec-tuned.toml.")
