"""The installed command, as a user types it."""

import csv
import io
import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

import runner
from algorithms import load_problem
from algorithms.tsp.tsplib import read_tour
from algorithms.version import VERSION
from cli.main import app
from tests.support.processes import command, data
from tests.support.sweeps import SQUARE, spec, write

IMPORTS = {"PYTHONPROFILEIMPORTTIME": "1"}


def imported(done):
    return set(re.findall(r"\| +(\w+)", done.stderr))


@pytest.mark.ray
def test_the_starter_sweep_runs_and_a_second_call_starts_no_ray():
    command("init")
    assert "overwritten" in command("init", expect=2).stderr
    assert data("sweep", "sweep.toml", "--dry-run")[0]["to_run"] == 75
    assert not Path("results.db").exists()
    first = command("sweep", "sweep.toml", env=IMPORTS)
    assert "ray" in imported(first)
    assert "hill_climb step=0.1" in first.stdout
    second = command("sweep", "sweep.toml", env=IMPORTS)
    assert "0 to run" in second.stderr
    assert (second.stdout, imported(second) & {"ray", "numba"}) == (first.stdout, set())


@pytest.mark.ray
def test_a_typo_is_shown_once_from_the_users_frame_with_a_count():
    """Fault 11."""
    write("my.py", "def s(problem, run):\n    run.evaluate(problem.lowr)\n")
    done = command("sweep", "--problem=sphere", "--solver=my.py:s", "--seeds=1000", expect=1)
    assert done.stderr.count("Traceback") == done.stderr.count("  File ") == 1
    assert 'my.py", line 2, in s\n    run.evaluate(problem.lowr)' in done.stderr
    assert "1,000 run(s) failed: AttributeError at my.py:2" in done.stderr
    assert data("status")[0]["errors"][0]["runs"] == 1000


def test_help_loads_nothing_heavy():
    done = command("--help", env=IMPORTS)
    assert "sweep" in done.stdout
    assert not imported(done) & {"ray", "numba", "numpy", "sqlalchemy", "pydantic", "pandas"}


def test_the_reading_commands(shared_ray):
    write("square.tsp", SQUARE)
    label = "=1+1 [red]<b>"
    runner.sweep(spec(problem={"file": "square.tsp", "best_known": 140}, label=label, seeds=2))
    for arguments in (["status"], ["summary"], ["best"], ["list"], ["query", "SELECT 1"]):
        done = command(*arguments, env=IMPORTS)
        assert done.stdout
        assert not imported(done) & {"ray", "numba"}
    assert label in command("summary").stdout
    text = command("query", "SELECT label, -1 AS n FROM results", "--format=csv").stdout
    assert list(csv.reader(io.StringIO(text)))[:2] == [["label", "n"], [f"'{label}", "-1"]]
    assert data("query", "SELECT 9e999 AS x") == [{"x": "Infinity"}]
    command("best", "-o", "best.tour")
    assert load_problem("square.tsp").score(read_tour(Path("best.tour").read_bytes())) == (140, 0)
    assert "matches" in command("rerun", data("best")[0]["run_id"]).stdout
    assert "Did you mean 'test'" in command("summary", "tset", expect=2).stderr


@pytest.mark.slow
def test_solve_prints_one_object_whatever_the_solver_prints():
    write("my.py", "def f(x):\n    print('noise')\n    return (x[0] - 1) ** 2\n")
    arguments = "my.py:f", "--solver=snr", "-p", "bounds=[[-5,5]]", "--evaluations=1e3"
    row = data("solve", *arguments, "-p", "noise_samples=10", "--seed=3")
    assert (row["seed"], row["evaluations"], row["params"]["noise_samples"]) == (3, 1000, 10)
    assert row["solution"] == [pytest.approx(1, abs=0.05)]
    assert not Path("results.db").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep missing.toml", "missing.toml: cannot read"),
        ("sweep --problem cut.tsp --solver snr", "cut.tsp: line 8"),
        ("solve sphere --solver snr -p mu_mx=1", "Did you mean 'mu_max'"),
        ("summary --db typo.db", "no store at typo.db"),
    ],
)
def test_bad_input_exits_2_without_a_traceback_or_a_trace(arguments, message):
    write("cut.tsp", SQUARE[:-25])
    done = command(*arguments.split(), expect=2)
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert [path.name for path in Path().iterdir()] == ["cut.tsp"]


def test_run_points_to_sweep_and_other_slips_keep_their_hints():
    assert "'runner sweep FILE'" in command("run", "sweep.toml", "--workers=2", expect=2).stderr
    assert "No such command 'swep'" in command("swep", expect=2).stderr


def test_the_version_is_printed_without_loading_the_runner():
    done = command("--version", env=IMPORTS)
    assert done.stdout == f"{VERSION}\n"
    assert not imported(done) & {"ray", "numba", "pandas"}


def test_list_is_an_index_that_leads_to_each_entry_in_full():
    def listed(*arguments):
        return CliRunner().invoke(app, ["list", *arguments], catch_exceptions=False).stdout

    catalogue, index = runner.catalogue(), listed().splitlines()
    assert len(index) <= len(catalogue) + 6
    for entry in catalogue:
        assert [entry["name"], entry["description"]] in [line.split(maxsplit=1) for line in index]
    assert "'runner list NAME'" in index[-2]
    assert "mu_max: float" in listed("snr") and listed("snr") in listed("solvers")
    assert "Solvers that fit: physarum, dijkstra" in listed("maze")
    assert listed("maze") in listed("problems")
    whole = json.loads(listed("--format=json"))
    assert [len(row["parameters"]) for row in whole] == [len(e["parameters"]) for e in catalogue]
