"""Proofs and bounds count only within the budget, and those that cannot be right are flagged."""

import shutil
import time

import pytest

import runner
from tests.support.sweeps import SQUARE, rows, spec, write


@pytest.mark.slow
def test_a_proof_or_bound_after_the_budget_does_not_count():
    def prover(problem, run, *, pause: float):
        run.evaluate([0, 0])
        run.bound(-2)
        run.bound(-3)
        time.sleep(pause)
        run.bound(0)
        run.stop("optimal")

    told = "stop_reason", "solved", "bound"
    early, late = (runner.solve("sphere", prover, {"pause": p}, seconds=0.2) for p in (0, 0.3))
    assert [early[key] for key in told] == ["optimal", True, 0]
    assert [late[key] for key in told] == ["seconds", False, -2]


@pytest.mark.slow
def test_solved_means_a_target_or_a_proof_that_its_own_solution_does_not_belie():
    def claims(problem, run, *, at: float, word: str):
        run.evaluate([at, 0])
        run.stop(word)

    def solved(at, word, **budget):
        return runner.solve("sphere", claims, {"at": at, "word": word}, **budget)["solved"]

    assert solved(1, "converged", target_error=1)
    assert not solved(1, "converged", target_error=0.9)
    assert not solved(99, "optimal")


def test_claims_that_other_runs_contradict_are_flagged(db, shared_ray, caplog):
    def claims(problem, run):
        if run.seed == 4:
            run.stop("infeasible")
        run.log(step=1)
        run.evaluate([[1, 2, 2, 2][run.seed]])
        if run.seed in (1, 2):
            run.bound([0, 1, 1.5][run.seed] * (1 if problem.sense == "min" else -1))
        run.stop("optimal" if run.seed == 3 else "gave up")

    what = spec(claims, seeds=5)
    what["problems"] = [
        {"name": "low", "kind": lambda x: x[0], "bounds": [[0, 9]]},
        {"name": "high", "kind": lambda x: -x[0], "bounds": [[0, 9]], "sense": "max"},
    ]
    runner.sweep(what, db)
    flags = [None, None, "bound contradicted", "bound contradicted", "feasibility disputed"]
    found = rows(db, "SELECT flag FROM results ORDER BY problem, seed")
    assert [row["flag"] for row in found] == flags * 2
    assert "4 run(s) on high, low claim a bound" in caplog.text
    timed = rows(db, "SELECT value, seconds FROM metrics WHERE name = 'bound' ORDER BY value")
    assert [row["value"] for row in timed] == [-1.5, -1, 1, 1.5]
    assert all(0 < row["seconds"] < 5 for row in timed)


@pytest.mark.skipif(not shutil.which("minisat"), reason="minisat is not installed")
@pytest.mark.parametrize("codes", [[10, 20], {10: "sat", 20: "unsat"}])
def test_a_sat_solvers_exit_code_is_its_answer(codes):
    entry = {"name": "minisat", "command": ["minisat", "{instance}"], "exit_codes": codes}
    for clauses, code, word in (("1 0\n1 0", 10, "sat"), ("1 0\n-1 0", 20, "unsat")):
        row = runner.solve(
            write("a.cnf", f"p cnf 1 2\n{clauses}\n"), entry, kind="opaque", seconds=9
        )
        told = [row[key] for key in ("status", "solved", "exit_code", "stop_reason")]
        assert told == ["done", True, code, word]


def program(script, seconds=9, **keys):
    entry = {"name": "p", "command": ["sh", str(write("p.sh", script))], **keys}
    return runner.solve(write("square.tsp", SQUARE), entry, seconds=seconds)


@pytest.mark.slow
def test_a_program_reports_bounds_a_status_and_info():
    row = program(
        """echo '{"bound": 100, "status": "running"}'
        echo '{"solution": [0, 4, 1, 2, 3], "bound": 140, "status": "Optimal", "info": {"n": 2}}'"""
    )
    assert [row[key] for key in ("solved", "bound", "verified", "info")] == [
        True,
        140,
        True,
        {"n": 2},
    ]
    row = program("echo s UNSATISFIABLE; sleep 9", 0.5, pattern=r"^s (?P<status>.*)")
    assert (row["solved"], row["stop_reason"]) == (True, "unsat")


def test_an_answer_that_a_program_gives_on_being_stopped_does_not_count():
    script = (
        """trap 'echo {\\"status\\": \\"sat\\", \\"bound\\": 1}; exit 10' TERM; sleep 9 & wait"""
    )
    row = program(script, 0.3, exit_codes={10: "sat"})
    told = [row[key] for key in ("status", "solved", "bound", "exit_code", "stop_reason")]
    assert told == ["done", False, None, 10, "seconds"]
