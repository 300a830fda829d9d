"""Linear programs: the paper's numbers, and agreement with HiGHS."""

from collections import Counter

import numpy as np
import pytest

from algorithms import Budget, InputError, LinearProgram, load_problem, load_solver
from runner.papers.physarum.example import example
from runner.plan.best_known import read_table
from tests.support.sweeps import DATA, needs_data

physarum, highs = load_solver("physarum"), load_solver("highs")
START = [0.8, 5, 13.5, 856, 56]


@pytest.mark.parametrize(
    ("c1", "printed"),
    [
        (2, "12.520955 0.884043 3.849479 0.676797 68.357056 0.000042"),
        (1, "13.063590 1.733449 2.354415 0.031139 64.721270 1.460692"),
    ],
)
def test_the_papers_rows_for_n_25(c1, printed):
    best = physarum.solve(example(c1=c1), Budget(26), variant="paper", start=START).best
    assert " ".join(f"{value:.6f}" for value in [best.objective, *best.solution]) == printed


@pytest.mark.parametrize("variant", ["paper", "safeguarded", "repriced"])
def test_the_point_that_the_paper_calls_a_failure_is_the_optimum(variant):
    run = physarum.solve(
        example(c1=1, b1=6), variant=variant, start=None if variant == "repriced" else START
    )
    assert (run.stop_reason, run.best.solution[:2]) == (
        "optimal",
        pytest.approx([5.5, 0.5], abs=1e-5),
    )
    assert highs.solve(example(c1=1, b1=6)).best.solution[:2] == [5.5, 0.5]


@pytest.mark.slow
def test_where_the_plain_update_goes_negative_the_others_do_not():
    problem = example(c1=1, b1=7)
    plain = physarum.solve(problem, variant="paper", start=START)
    assert (plain.stop_reason, plain.best.violation > 1) == ("stalled", True)
    for options in ({}, {"centring": False}, {"variant": "safeguarded", "start": START}):
        run = physarum.solve(problem, **options)
        assert (run.stop_reason, run.best.objective) == ("optimal", pytest.approx(9.7))
        assert {"objective", "residual", "gap"} <= set(run.metrics)


def random_program(rng):
    """Small whole numbers make degenerate vertices and dependent rows common."""
    m, n = rng.integers(1, 9, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.6)
    A[-1] = A[0] * 2 if rng.random() < 0.3 else A[-1]
    x = rng.integers(-2, 3, n)
    rows = A @ x + rng.integers(-2, 3, m) * (rng.random() < 0.3)

    def around(centre):
        return [
            centre + side * rng.choice([0, 0, 1, 4, np.inf, np.inf], len(centre))
            for side in (-1, 1)
        ]

    lower, upper = around(x)
    options = {"sense": rng.choice(["min", "max"]), "constant": rng.integers(-9, 9)}
    return LinearProgram(
        rng.integers(-3, 4, n), A, *around(rows), lower=lower, upper=upper, **options
    )


@pytest.mark.slow
def test_random_programs_agree_with_highs():
    seen = Counter()
    for seed in range(400):
        problem = random_program(np.random.default_rng(seed))
        ours, theirs = physarum.solve(problem), highs.solve(problem, presolve=False)
        if theirs.stop_reason == "stalled":  # it could not tell
            theirs = highs.solve(problem)
        assert ours.stop_reason == theirs.stop_reason, seed
        seen[ours.stop_reason] += 1
        if ours.stop_reason == "optimal":
            assert problem.score(ours.best.solution) == (
                pytest.approx(theirs.best.objective, abs=1e-6),
                0,
            ), seed
    assert min(seen["optimal"], seen["infeasible"], seen["unbounded"]) > 15


def test_the_papers_variant_refuses_negative_costs():
    with pytest.raises(InputError, match="costs of at least 0"):
        physarum.solve(LinearProgram([-1], [[1]], 0, 1), variant="paper")


@pytest.mark.slow
@needs_data
def test_netlib():
    solved = 0
    for name, known in read_table(DATA / "netlib/best_known.csv").items():
        problem = load_problem(DATA / f"netlib/{name}.mps")
        run = physarum.solve(problem)
        assert (run.stop_reason == "infeasible") == (known.value is None), name
        if run.stop_reason == "optimal":
            assert problem.score(run.best.solution) == (pytest.approx(known.value, rel=1e-6), 0), (
                name
            )
            solved += 1
    assert solved >= 60
