"""Solvers that cost next to nothing, or a known time, so that the runner is what gets measured."""

import time

import numpy as np

from algorithms import ContinuousProblem

TRACE_POINTS = 20


def tiny(problem, run):
    """Shrink a random point towards the origin, so that every evaluation adds a trace point."""
    x = run.rng.uniform(problem.lower, problem.upper)
    for _ in range(TRACE_POINTS):
        x = 0.9 * x
        run.evaluate(x)


def tiny_values(seed):
    """Yield the objective values of a `tiny` run on the sphere, for other tools to store."""
    x = np.random.default_rng(seed).uniform([-5.12] * 2, [5.12] * 2)
    for _ in range(TRACE_POINTS):
        x = 0.9 * x
        yield float(np.add.reduce(x * x))


def busy(problem, run, *, seconds: float = 0.1):
    """Spin until this thread has had `seconds` of CPU, and log when the run began and ended."""
    until = time.thread_time() + seconds
    run.log(began=time.time())
    tiny(problem, run)
    while time.thread_time() < until:
        pass
    run.log(ended=time.time())


def sleepy(problem, run):
    """Make a `tiny` run and sleep briefly.

    One run in 200 lasts long enough to send a live trace. One in 40 is as long, and takes checkpoints.
    """
    if run.seed % 40 == 20:
        resumable(problem, run)
        return
    tiny(problem, run)
    time.sleep(1.0 if run.seed % 200 == 0 else 0.02)


def resumable(problem, run):
    """Shrink a point by random factors over a second, with a checkpoint after each."""
    x = run.restored
    if x is None:
        x = run.rng.uniform(problem.lower, problem.upper)
    while run.evaluations < TRACE_POINTS:
        x = run.rng.uniform(0.5, 0.9) * x
        run.evaluate(x)
        time.sleep(1.0 / TRACE_POINTS)
        run.checkpoint(x)


def offers(problem, run, *, calls: int):
    """Time so many offers of a checkpoint that is not due, and as many evaluations."""
    point = run.restored or [0.0, 0.0]
    for name, call in (("offer", run.checkpoint), ("evaluation", run.evaluate)):
        began = time.perf_counter()
        for _ in range(calls):
            call(point)
        run.info[name] = (time.perf_counter() - began) / calls


def improving(problem, run, *, seconds: float):
    """Spread improvements over `seconds`, so that there is always a live trace to send."""
    for step in range(TRACE_POINTS):
        run.evaluate([0.9**step, 0.0])
        time.sleep(seconds / TRACE_POINTS)


def large():
    """Return a user's problem that holds 50 MB, in an array that a solver could write to."""
    problem = ContinuousProblem(lambda x: np.add.reduce(x * x), [[-5.12, 5.12]] * 2)
    problem.table = np.random.default_rng(0).random((2500, 2500))
    return problem
