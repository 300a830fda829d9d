"""The studies in examples/, with the real libraries."""

import csv
import runpy
import shutil
import sys
from pathlib import Path

import pytest
import vrplib

import runner
from cli.output import show_frame
from tests.support.latex import compiles
from tests.support.processes import data
from tests.support.sweeps import DATA, ROOT, needs_data, rows, write

EXAMPLES = ROOT / "examples"


def study(name):
    """With one seed."""
    shutil.copytree(EXAMPLES / name, name)
    lines = (EXAMPLES / name / "sweep.toml").read_text().splitlines()
    text = "\n".join("seeds = [1]" if line.startswith("seeds") else line for line in lines)
    report = runner.sweep(write(f"{name}/sweep.toml", text), workers=2)
    assert report.done == report.total
    if shutil.which("pdflatex"):
        results = runner.open_results()
        for file, frame in {"table": results.table(), "summary": results.summary()}.items():
            show_frame(frame, output=Path(f"{file}.tex"))
        compiles("table", "summary")
    return rows(None, "SELECT * FROM results ORDER BY problem, label")


def test_highs_and_scip_prove_the_same_optima(shared_ray):
    found = study("milp")
    assert all(row["solved"] and row["verified"] and not row["flag"] for row in found)
    assert [r["objective"] for r in found[::2]] == pytest.approx([r["bound"] for r in found[1::2]])


@pytest.mark.skipif(not all(map(shutil.which, ["minisat", "cadical"])), reason="no SAT solvers")
def test_minisat_and_cadical_agree(shared_ray):
    found = study("sat")
    assert [row["stop_reason"] for row in found[:6]] == ["unsat"] * 6
    assert all(row["solved"] and not row["flag"] for row in found)
    assert all(row["info"]["conflicts"] > 100 for row in found[:2])


def test_pyvrp_and_or_tools_find_verified_routes(shared_ray):
    found = study("cvrp")
    assert all(row["feasible"] and row["verified"] for row in found)
    assert found[0]["objective"] == pytest.approx(found[1]["objective"], rel=0.1)


def test_nevergrad_and_pymoo_run_beside_cma(shared_ray):
    found = study("bbob")
    assert all(row["solved"] or row["evaluations"] == 200 * row["features"]["n"] for row in found)
    assert all(
        row["gap"] < 0.01 for row in found if row["problem"] == "bbob(dimension=2,function=1)"
    )


def test_snr_beats_picking_the_luckiest_draw(shared_ray):
    found = {row["label"]: row for row in study("noisy")}
    assert (
        found["snr"]["objective"] + 5 * found["snr"]["std_error"]
        < found["random-search"]["objective"]
    )


@needs_data
def test_the_cvrp_class_scores_the_published_solutions_at_their_cost():
    cvrp = runpy.run_path(EXAMPLES / "cvrp/cvrp.py")["CVRP"]
    with (DATA / "cvrp/best_known.csv").open() as table:
        for known in csv.DictReader(table):
            path = DATA / "cvrp" / known["file"]
            routes = vrplib.read_solution(path.with_suffix(".sol"))["routes"]
            assert cvrp(path).score(routes) == (float(known["value"]), 0)


def test_wrapping_a_library_takes_at_most_fifteen_lines():
    for path in [*EXAMPLES.glob("*/with_*.py"), EXAMPLES / "milp/scip.py"]:
        assert len(list(filter(str.strip, path.read_text().splitlines()))) <= 15, path


@pytest.mark.slow
def test_solve_tries_one_entry_of_a_sweep_file():
    row = data("solve", EXAMPLES / "program/sweep.toml", "--solver=two-opt", "-p", "restarts=2")
    assert (row["problem"], row["params"], row["verified"]) == ("town40", {"restarts": 2}, True)


@pytest.mark.slow
def test_a_generated_problem_reaches_a_program_in_its_familys_format():
    script = str(EXAMPLES / "program/two_opt.py")
    entry = {
        "name": "p",
        "command": [sys.executable, script, "{instance}", "--seed", "0", "--restarts", "1"],
    }
    row = runner.solve("random-tsp", entry, {"cities": 30})
    assert (row["error"], row["verified"]) == (None, True)
    assert (
        row["objective"]
        < 1.2 * runner.solve("random-tsp", "lin-kernighan", {"cities": 30})["objective"]
    )
    code = """if True:
        import json, sys
        from algorithms import load_problem, load_solver
        path = load_solver("dijkstra").solve(load_problem(sys.argv[1], source=1, target=int(sys.argv[2])))
        print(json.dumps(dict(objective=path.best.objective, solution=path.best.solution)))
    """
    entry = {"name": "p", "command": [sys.executable, "-c", code, "{instance}", "{problem.nodes}"]}
    row = runner.solve("maze", entry | {"first_index": 1})
    assert (row["error"], row["objective"]) == (None, runner.solve("maze", "dijkstra")["objective"])
