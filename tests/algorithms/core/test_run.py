"""The Run contract: counting, the clock, the trace and the best solution."""

import contextlib
import math
import time

import numpy as np
import pytest

from algorithms import Budget, ContinuousProblem, Solver, load_problem
from algorithms.core.recording.series import MAX_POINTS, Series


def line(function=lambda x: x[0], **options):
    return ContinuousProblem(function, [[-100, 100]], **options)


def visit(points, problem=None, **budget):
    def solver(problem, run):
        for point in points:
            run.evaluate([point])

    return Solver("visit", solver).solve(problem or line(), Budget(**budget))


def test_the_trace_holds_each_improvement_and_the_budget_ends_the_solver():
    run = visit([5, 7, 3, 3, 1, 0], evaluations=5)
    assert [(point[0], point[2]) for point in run.trace] == [(1, 5), (3, 3), (5, 1)]
    assert (run.evaluations, run.stop_reason, run.best.solution) == (5, "evaluations", [1])


def test_a_maximising_problem_looks_like_a_minimising_one_to_the_solver():
    costs = []
    solver = Solver("s", lambda _, run: costs.extend(run.evaluate([x]) for x in (1, 9, 4)))
    run = solver.solve(line(sense="max"))
    assert (costs, run.best.objective, run.stop_reason) == ([-1, -9, -4], 9, "finished")


def test_reaching_the_target_ends_the_run():
    run = visit([5, 2, 1], target=2)
    assert (run.evaluations, run.stop_reason) == (2, "target")


@pytest.mark.slow
def test_an_improvement_after_the_deadline_does_not_count():
    run = visit([5, 1], line(lambda x: time.sleep(0.6 * (x[0] == 1)) or x[0]), seconds=0.5)
    assert (run.best.objective, run.stop_reason) == (5, "seconds")


def test_a_feasible_point_beats_a_lower_one_outside_the_box():
    assert visit([-500, 50, -300]).best.solution == [50]
    assert visit([-500, -300]).best.violation == 200


def test_nan_is_never_the_best():
    problem = line(lambda x: math.nan if x[0] < 0 else x[0])
    assert visit([-1, 4, -2], problem).best.objective == 4
    assert visit([-1], problem).best is None


def test_a_solver_that_swallows_the_stop_gets_no_more_evaluations():
    def stubborn(problem, run):
        for x in range(10, 0, -1):
            with contextlib.suppress(BaseException):
                run.evaluate([x])

    run = Solver("stubborn", stubborn).solve(line(), Budget(evaluations=3))
    assert (run.evaluations, run.best.objective) == (3, 8)


def test_a_bulk_report_past_the_budget_does_not_count():
    def bulk(problem, run):
        run.report([3], 3, evaluations=8)
        run.log(temperature=0.5)
        run.report([1], 1, evaluations=8)

    run = Solver("bulk", bulk).solve(line(), Budget(evaluations=10))
    assert (run.best.objective, run.metrics) == (3, {"temperature": [(8, 0.5)]})


def test_the_best_solution_is_a_copy():
    def reuse(problem, run):
        x = np.zeros(2)
        run.evaluate(x)
        x += 1

    assert Solver("reuse", reuse).solve(load_problem("sphere")).best.solution == [0, 0]


@pytest.mark.slow
def test_compilation_and_loading_are_off_the_clock():
    import numba

    elapsed = []

    def compiling(problem, run):
        began = time.perf_counter()
        numba.njit(lambda x: np.sort(x)[0])(np.ones(3))
        elapsed.append(time.perf_counter() - began)
        with run.untimed():
            time.sleep(elapsed[0])

    assert Solver("compiling", compiling).solve(line()).seconds < elapsed[0] / 2


@pytest.mark.parametrize("length", [0, 1, MAX_POINTS, MAX_POINTS + 1, 123_457])
def test_a_series_is_whole_up_to_its_size_and_then_keeps_its_ends(length):
    series = Series()
    for i in range(length):
        series.append(i)
    points = series.points()
    if length <= MAX_POINTS:
        assert points == list(range(length))
    else:
        assert MAX_POINTS / 2 < len(points) <= MAX_POINTS
        assert points == sorted(set(points))
        assert (points[:1000], points[-1]) == (list(range(1000)), length - 1)


def test_a_solver_may_set_its_count_and_reason_but_not_what_only_the_runner_knows():
    def wrapper(problem, run, *, reason: str):
        run.evaluate([1])
        run.evaluations, run.stop_reason = 40, reason

    runs = [Solver("s", wrapper).solve(line(), reason=word) for word in ("converged", "target")]
    assert [(run.evaluations, run.stop_reason) for run in runs] == [
        (40, "converged"),
        (40, "claimed target"),
    ]
