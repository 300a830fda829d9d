"""A run that goes on from a checkpoint gives what it would have given undisturbed."""

import json
import sys
from contextlib import closing

import pytest

import runner
from runner.supervisor.supervisor import Settings, Supervisor
from tests.support.interrupted import (
    only_run,
    run_until,
    what_a_seed_decides,
    whole_and_interrupted,
)
from tests.support.sweeps import spec, write

pytestmark = pytest.mark.slow

SOLVERS = """
import dataclasses, random, threading, time
import numpy as np

OWN = np.random.default_rng(7)

def point(problem, run):
    time.sleep(0.002)
    return run.rng.uniform(problem.lower, problem.upper)

def stateless(problem, run):
    while True:
        run.evaluate(point(problem, run))
        run.checkpoint(None)

@dataclasses.dataclass
class Walk:
    x: np.ndarray
    cost: float
    draw: object
    evaluate: object

def walk(problem, run):
    # What comes before `restored` is done again, and must not count again.
    first = point(problem, run)
    state = Walk(first, run.evaluate(first), run.rng.normal, run.evaluate)
    state = run.restored or state
    while True:
        time.sleep(0.002)
        noise = random.gauss(0, 1) + np.random.normal() + OWN.normal() + run.rng.normal()
        x = state.x + 0.05 * noise * state.draw(size=2)
        if (cost := state.evaluate(x)) < state.cost:
            state.x, state.cost = x, cost
            run.info["moves"] = run.info.get("moves", 0) + 1
        run.log(cost=cost)
        if run.evaluations == 5:
            run.bound(-1)
            run.keep(__file__)
        run.checkpoint(state)

def forgetful(problem, run):
    while True:
        run.evaluate(point(problem, run))
        run.checkpoint({"never": "read"})

def unsaveable(problem, run, *, what: str):
    state = run.restored or {"lock": threading.Lock(), "large": bytes(2**26)}[what]
    while True:
        run.evaluate(point(problem, run))
        run.checkpoint(state)

def asleep(problem, run):
    run.restored
    while run.seconds < 1:
        run.evaluate(point(problem, run))
        run.checkpoint(0)
    time.sleep(60)
"""


@pytest.fixture(autouse=True)
def _solvers():
    write("s.py", SOLVERS)


def long_run(solver, **options):
    return spec(solver, budget={"evaluations": 300}, **options)


@pytest.mark.parametrize("solver", ["stateless", "walk"])
def test_a_run_that_is_cut_off_twice_ends_as_an_undisturbed_one(solver, either_way):
    whole, resumed = whole_and_interrupted(long_run(f"s.py:{solver}"), after=(20, 100))
    assert what_a_seed_decides(resumed) == what_a_seed_decides(whole)
    times = [seconds for _, seconds, *_ in resumed.trace]
    assert times == sorted(times) and resumed.seconds > 300 * 0.002


def test_a_noisy_problem_goes_on_with_its_own_noise():
    write("f.py", "def f(x, rng):\n    return (x**2).sum() + rng.normal()")
    problem = {"kind": "f.py:f", "bounds": [[-5, 5]] * 2, "noisy": 5}
    whole, resumed = whole_and_interrupted(long_run("s.py:walk", problem=problem), after=(50,))
    assert resumed.objective == whole.objective
    assert what_a_seed_decides(resumed)[1] == what_a_seed_decides(whole)[1]


@pytest.mark.parametrize(
    ("solver", "parameters", "reason"),
    [
        ("forgetful", {}, "never reads run.restored"),
        ("unsaveable", {"what": "lock"}, "cannot be pickled"),
        ("unsaveable", {"what": "large"}, "more than 64 MiB"),
    ],
)
def test_a_state_that_cannot_be_saved_gets_one_warning_and_the_run_carries_on(
    solver, parameters, reason
):
    warnings = []
    task, assets = only_run(spec(f"s.py:{solver}", **parameters))
    outcome = run_until(task, assets, lambda _: True, warnings=warnings)
    assert (outcome.status, outcome.evaluations) == ("done", 20)
    assert len(warnings) == 1 and reason in warnings[0]


def test_a_run_whose_checkpoint_is_damaged_starts_again():
    task, assets = only_run(long_run("s.py:walk"))
    saved = run_until(task, assets, lambda saved: saved.evaluations > 10)
    damaged = task._replace(checkpoint=saved._replace(content=saved.content[:-30]))
    warnings = []
    outcome = run_until(damaged, assets, every=1e9, warnings=warnings)
    assert any("cannot be read" in warning for warning in warnings) and outcome.resumed == 0
    assert what_a_seed_decides(outcome) == what_a_seed_decides(run_until(task, assets, every=1e9))


def test_the_seconds_and_the_timeout_are_those_of_the_whole_run():
    for solver, budget, status in (
        ("stateless", {"seconds": 1.5}, "done"),
        ("asleep", {"seconds": 1.4, "timeout": 1.5}, "timeout"),
    ):
        task, assets = only_run(spec(f"s.py:{solver}", budget=budget))
        saved = run_until(task, assets, lambda saved: saved.seconds > 0.7)
        outcome = run_until(task._replace(checkpoint=saved), assets, every=1e9)
        assert (outcome.status, outcome.resumed) == (status, 1)
        assert outcome.evaluations > saved.evaluations and 1.5 <= outcome.seconds < 1.5 + 0.7


def suspended(task, assets):
    """The checkpoint that the run gives when it is suspended, though none is due."""
    with closing(Supervisor(Settings())) as supervisor:
        reply = supervisor.exchange([task], assets, 0)
        while not reply.is_resumable:
            assert not reply.outcomes and not reply.checkpoints
            reply = supervisor.exchange([], {}, 0)
        reply = supervisor.suspend(30)
    assert reply.returned == [task.run]
    return reply.checkpoints.get(task.run)


def test_a_suspended_run_takes_a_checkpoint_at_once():
    task, assets = only_run(spec("s.py:stateless", budget={"evaluations": 10**6}))
    assert suspended(task, assets).evaluations > 0


PROGRAM = """
import json, os, signal, sys, time
path, when = sys.argv[1:]
step = int(open(path).read()) if os.path.exists(path) else 0
print(json.dumps({"info": {"began at": step}}), flush=True)
stopping = []
signal.signal(signal.SIGTERM, lambda *_: stopping.append(1))
def save():
    with open(path, "w") as file:  # half of it is another number
        file.write(str(step)[:1]); file.flush(); time.sleep(0.004); file.write(str(step)[1:])
while step < 300 and not stopping:
    step += 1
    time.sleep(0.008)
    print(json.dumps({"solution": [1 / step, 0], "evaluations": step}), flush=True)
    if when == "always":
        save()
save()
"""


def program(when, **keys):
    write("p.py", PROGRAM)
    return long_run("p", command=[sys.executable, "p.py", "{checkpoint}", when], **keys)


@pytest.mark.parametrize("when", ["always", "on its signal"])
def test_a_program_goes_on_from_what_it_wrote_at_its_checkpoint_path(when):
    task, assets = only_run(program(when))
    if when == "always":
        saved = run_until(task, assets, lambda saved: saved.evaluations > 20)
    else:
        saved = suspended(task, assets)
    outcome = run_until(task._replace(checkpoint=saved), assets, every=1e9)
    assert saved.evaluations - 5 <= json.loads(outcome.info)["began at"] <= saved.evaluations
    assert [point[0] for point in outcome.trace] == list(range(1, 301))
    assert (outcome.status, outcome.resumed) == ("done", 1)


def test_a_program_that_saves_nothing_is_given_back_without_a_checkpoint():
    write("p.py", "import time; print('cost 1', flush=True); time.sleep(60)")
    entry = {"command": [sys.executable, "p.py", "{checkpoint}"], "pattern": r"cost (\S+)"}
    assert suspended(*only_run(long_run("p", **entry))) is None


def test_a_parameter_called_checkpoint_stays_the_users():
    write("p.py", "import sys; print('cost', sys.argv[1])")
    entry = {"command": [sys.executable, "p.py", "{checkpoint}"], "pattern": r"cost (\S+)"}
    outcome = run_until(*only_run(spec("p", checkpoint=7, **entry)))
    assert outcome.objective == 7


def test_outside_a_sweep_nothing_is_saved_or_restored():
    assert runner.solve("sphere", "s.py:walk", evaluations=30)["resumed"] == 0
