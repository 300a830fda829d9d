"""Other people's solvers: callbacks, threads and processes."""

import pytest

import runner
from tests.support.processes import command, data
from tests.support.sweeps import rows, spec, write

PARALLEL = """
import multiprocessing, queue, subprocess, sys, threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool
from joblib import Parallel, delayed

def points(problem, run, count=8):
    return run.rng.uniform(problem.lower, problem.upper, (count, problem.dimension))

def forever(problem, run, evaluate_all):
    while True: evaluate_all(points(problem, run))

def serial(problem, run):
    forever(problem, run, lambda xs: list(map(run.evaluate, xs)))

def thread_pool(problem, run):
    with ThreadPool(4) as pool: forever(problem, run, lambda xs: pool.map(run.evaluate, xs))

def executor(problem, run):
    with ThreadPoolExecutor(4) as pool: forever(problem, run, lambda xs: list(pool.map(run.evaluate, xs)))

def own_queue(problem, run):
    jobs = queue.Queue()
    def work():
        while True: run.evaluate(jobs.get()); jobs.task_done()
    for _ in range(3): threading.Thread(target=work, daemon=True).start()
    forever(problem, run, lambda xs: (list(map(jobs.put, xs)), jobs.join()))

def many(problem, run, *, method: str):
    with multiprocessing.get_context(method).Pool(2) as pool:
        forever(problem, run, lambda xs: run.evaluate_many(xs, map=pool.map))

def in_joblib(problem, run):
    run.evaluate(problem.upper)
    Parallel(2)(delayed(run.evaluate)(x) for x in points(problem, run))

def in_fork(problem, run):
    run.evaluate(problem.upper)
    child = multiprocessing.get_context("fork").Process(target=run.evaluate, args=[problem.lower])
    child.start(); child.join()

def shrink(x): return x / 2

def children(problem, run):
    (x,) = Parallel(2)([delayed(shrink)(problem.upper)])
    with multiprocessing.get_context("spawn").Pool(1) as pool: x = pool.apply(shrink, [x])
    code = "import par; print(par.shrink(1))"
    run.evaluate(x * float(subprocess.check_output([sys.executable, "-c", code], cwd="/")))
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["thread_pool", "executor", "own_queue"])
def test_threads_spend_the_budget_exactly_and_leave_no_pool_hanging(name):
    write("par.py", PARALLEL)
    row = runner.solve("sphere", f"par.py:{name}", evaluations=100, timeout=60)
    assert (row["status"], row["evaluations"], row["stop_reason"]) == ("done", 100, "evaluations")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_evaluate_many_in_processes_gives_what_a_loop_gives(method):
    write("par.py", PARALLEL)
    write("f.py", "f = lambda x: (x**2).sum()")
    common = "solve", "f.py:f", "-p", "bounds=[[-5,5],[-5,5]]", "--evaluations=100"
    looped = data(*common, "--solver=par.py:serial")
    pooled = data(*common, "--solver=par.py:many", "-p", f"method={method}")
    assert (pooled["evaluations"], pooled["solution"]) == (100, looped["solution"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["in_joblib", "in_fork"])
def test_evaluating_on_a_childs_copy_of_the_run_is_an_error_that_shows_what_works(name):
    write("par.py", PARALLEL)
    done = command("solve", "sphere", f"--solver=par.py:{name}", "--evaluations=100", expect=1)
    assert "run.evaluate_many(points, map=pool.map)" in done.stderr


def test_children_can_import_the_users_modules_run_after_run(shared_ray):
    write("code/par.py", PARALLEL)
    runner.sweep(spec("code/par.py:children", seeds=2), workers=1)
    assert [(row["error"], row["objective"]) for row in rows(None)] == [(None, 2 * 0.64**2)] * 2


@pytest.mark.slow
def test_an_error_that_or_tools_swallows_fails_the_run():
    write(
        "cb.py",
        """
        from ortools.constraint_solver import pywrapcp as cp

        def routing(problem, run):
            run.evaluate(problem.lower)
            model = cp.RoutingModel(cp.RoutingIndexManager(5, 1, 0))
            model.AddAtSolutionCallback(lambda: run.report("not a vector", 1.0))
            model.SolveWithParameters(cp.DefaultRoutingSearchParameters())
        """,
    )
    done = command("solve", "sphere", "--solver=cb.py:routing", expect=1)
    assert "could not convert string to float: 'not a vector'" in done.stderr


def test_an_error_in_a_callback_from_c_fails_the_run_but_one_that_is_caught_does_not():
    def through_c(problem, run):
        import ctypes

        run.evaluate(problem.lower)
        ctypes.CFUNCTYPE(None)(lambda: 1 / 0)()

    def careful(problem, run):
        for x in ("a", problem.lower, "b", "c", problem.lower):
            try:
                run.evaluate(x)
            except ValueError:
                continue

    assert "ZeroDivisionError" in runner.solve("sphere", through_c)["error"]
    assert runner.solve("sphere", careful, evaluations=2)["status"] == "done"


def test_an_exception_that_follows_our_own_stop_is_a_normal_end():
    def wrapped(problem, run):
        try:
            while True:
                run.evaluate(problem.lower)
        except BaseException:
            pass
        raise Exception("native solver: error in callback")

    row = runner.solve("sphere", wrapped, evaluations=1)
    assert (row["status"], row["objective"], row["stop_reason"]) == ("done", 52.4288, "evaluations")


@pytest.mark.slow
def test_offer_never_raises_and_over_says_when_to_stop():
    def polite(problem, run, *, last=0):
        costs = [run.offer([x, 0]) for x in (3, 2, last, 0)]
        assert run.over
        run.log(**{f"cost {place}": cost for place, cost in enumerate(costs)})
        assert costs[:2] == [9, 4] and costs[3] == float("inf")

    def waiting(problem, run):
        run.offer(problem.lower)
        while not run.over:
            pass

    row = runner.solve("sphere", polite, {"last": 1}, evaluations=3)
    assert (row["status"], row["objective"], row["evaluations"]) == ("done", 1, 3)
    assert "'oops'" in runner.solve("sphere", polite, {"last": "oops"})["error"]
    assert runner.solve("sphere", waiting, seconds=0.05)["stop_reason"] == "seconds"
