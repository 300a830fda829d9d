"""The built-in solvers that go on from a checkpoint."""

import json

import pytest

from algorithms import Solver, load_solver
from algorithms.core.resumable import resumable
from algorithms.core.run import Run, record_of
from algorithms.registry import load_problem
from runner.build import build_problem, build_solver
from runner.worker.checkpoints import CheckpointPolicy
from runner.worker.execute import Executor
from runner.worker.process.alarm import Alarm
from runner.worker.scoring import verified
from tests.support.interrupted import only_run, what_a_seed_decides
from tests.support.sweeps import spec

pytestmark = pytest.mark.slow

TOUR = {"kind": "random-tsp", "cities": 30}
RASTRIGIN = {"kind": "rastrigin", "dimension": 3}


class CutOff(BaseException):
    pass


def whole_and_resumed(what):
    """In this process, which is enough for built-ins: cut off after a third, and after two."""
    task, assets = only_run(what)
    problem = build_problem(json.loads(assets[task.problem]), {}, assets.get)
    solver = build_solver(json.loads(assets[task.solver]), {}, assets.get)

    def make(task, policy):
        return verified(
            Executor(Alarm()).execute(task, "", problem, solver, policy=policy), problem
        )

    whole = make(task, None)
    for share in (1 / 3, 2 / 3):

        def send(checkpoint, _, share=share):
            if checkpoint.evaluations >= share * whole.evaluations:
                raise CutOff(checkpoint)

        with pytest.raises(CutOff) as cut:
            make(task, CheckpointPolicy(0, send))
        task = task._replace(checkpoint=cut.value.args[0])
    resumed = make(task, CheckpointPolicy(1e9, send))
    assert (resumed.status, resumed.resumed, resumed.verified) == ("done", 2, True), resumed.error
    return whole, resumed, task.checkpoint


@pytest.mark.parametrize(
    ("solver", "problem", "parameters"),
    [
        ("snr", RASTRIGIN, {"noise_samples": 10}),
        ("snr", RASTRIGIN, {"noise_samples": 2000}),  # all within its first iteration
        ("descent", RASTRIGIN, {"patience": 1000}),
        ("snr", TOUR, {"noise_samples": 10, "polish": True}),
        ("snr", TOUR, {"noise_samples": 10, "formulation": "held-karp"}),
        ("cma", RASTRIGIN, {"options": [{"tolfun": 0.5}]}),
        ("random-search", RASTRIGIN, {}),
        ("random-search", TOUR, {}),
        ("random-local-search", TOUR, {}),
    ],
)
def test_these_go_on_exactly(solver, problem, parameters):
    what = spec(solver, problem=problem, budget={"evaluations": 1500}, **parameters)
    whole, resumed, _ = whole_and_resumed(what)
    assert what_a_seed_decides(resumed) == what_a_seed_decides(whole)


@pytest.mark.parametrize(
    ("solver", "problem", "evaluations"),
    [
        ("lin-kernighan", {"kind": "random-tsp", "cities": 300}, 300),
        ("tabu", TOUR, 30_000),
        ("tabu", {"kind": "queens", "n": 30}, 60_000),
        ("annealing", {"kind": "queens", "n": 30}, 60_000),
    ],
)
def test_these_go_on_from_their_best_with_what_is_left(solver, problem, evaluations):
    what = spec(solver, problem=problem, budget={"evaluations": evaluations})
    whole, resumed, checkpoint = whole_and_resumed(what)
    assert (resumed.evaluations, resumed.stop_reason) == (evaluations, "evaluations")
    early, *_ = traces = [what_a_seed_decides(run)[0] for run in (whole, resumed)]
    kept = [point for point in early if point[0] <= evaluations / 3]
    assert traces[1][: len(kept)] == kept and checkpoint.evaluations < evaluations
    assert resumed.objective <= 1.1 * whole.objective and not resumed.violation


def test_a_built_in_that_a_users_solver_calls_leaves_the_checkpoints_alone():
    run, snr = Run(load_problem("sphere")), load_solver("snr").function
    record_of(run).solver = snr
    assert resumable(run, snr) is run
    record_of(run).solver = Solver("mine", lambda problem, run: snr(problem, run)).function
    assert resumable(run, snr) is not run
