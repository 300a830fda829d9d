"""Mixed-integer programs."""

import csv
from itertools import product

import numpy as np
import pytest

import runner
from algorithms import Budget, InputError, LinearProgram, load_problem, load_solver
from algorithms.linear.program_files.reader import read_lp
from tests.support.sweeps import DATA, needs_data, write

HALF = "Maximize\n obj: x + y + 3\nSubject To\n c: 2 x + 2 y <= 3\nGeneral\n x y\nEnd\n"


def random_program(rng):
    rows = rng.integers(-3, 4, (3, 4))
    low, high = rng.choice([-np.inf, -4, 0], 3), rng.choice([0, 2.5, np.inf], 3)
    options = {"sense": rng.choice(["min", "max"]).item(), "constant": 1 / 3, "integers": range(4)}
    return LinearProgram(rng.normal(size=4), rows, low, high, lower=-1, upper=2, **options)


@pytest.mark.slow
def test_highs_proves_what_enumeration_finds_also_through_our_mps():
    for problem in map(random_program, map(np.random.default_rng, range(25))):
        scores = [problem.score(x) for x in product(range(-1, 3), repeat=4)]
        best = (max if problem.sense == "max" else min)(s[0] for s in scores if not s.violation)
        for posed in (problem, read_lp(problem.standard_file().content)):
            run = load_solver("highs").solve(posed)
            assert (run.stop_reason, run.best.objective) == ("optimal", pytest.approx(best))
            assert run.metrics["bound"][-1][1] == pytest.approx(best, abs=1e-5)


def test_integrality_is_scored_relax_drops_it_and_physarum_refuses_it():
    path = write("half.lp", HALF)
    assert load_problem(path).score([1.25, 0.25]).violation == 0.25
    assert runner.solve(path, "highs")["objective"] == 4
    assert runner.solve(path, "highs", {"relax": True})["objective"] == 4.5
    with pytest.raises(InputError, match=r"cannot honour the 2 integer.*relax = true"):
        runner.solve(path, "physarum")
    row = runner.solve(write("none.lp", HALF.replace("<= 3", "= 3")), "highs")
    assert (row["stop_reason"], row["solved"]) == ("infeasible", True)


@pytest.mark.slow
@needs_data
def test_highs_proves_the_optima_of_miplib():
    with (DATA / "miplib/best_known.csv").open() as table:
        for known in csv.DictReader(table):
            row = runner.solve(DATA / "miplib" / known["file"], "highs")
            assert (row["verified"], row["feasible"], row["solved"], row["flag"]) == (1, 1, 1, None)
            assert [row["objective"], row["bound"]] == pytest.approx(
                [float(known["value"])] * 2, abs=1e-4
            )


@needs_data
def test_highs_reports_as_it_goes_and_stops_on_a_budget():
    run = load_solver("highs").solve(
        load_problem(DATA / "miplib/stein27.mps"), Budget(evaluations=200)
    )
    assert run.stop_reason == "evaluations"
    assert len(run.trace) > 1
    assert 0 < run.metrics["bound"][-1][1] < 18 <= run.best.objective
