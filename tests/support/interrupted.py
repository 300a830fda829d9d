"""Runs on one real supervisor that are cut off at a checkpoint, and go on in a new supervisor."""

import pickle
from contextlib import closing

from runner.plan.plan import Plan
from runner.supervisor.supervisor import Settings, Supervisor
from storage.records import Outcome
from tests.support.one_worker import tasks_and_assets


def run_until(task, assets, is_enough=lambda checkpoint: False, every=0.0, warnings=None):
    """The run's outcome, or the first checkpoint to be heard of that is enough."""
    with closing(Supervisor(Settings(checkpoint=every))) as supervisor:
        reply = supervisor.exchange([task], assets, 0)
        while True:
            if warnings is not None:
                warnings += reply.warnings
            assert not reply.crashes, reply.crashes[0].error
            if reply.outcomes:
                return Outcome._make(pickle.loads(reply.outcomes[0]))
            if reply.checkpoints and is_enough(checkpoint := reply.checkpoints[task.run]):
                return checkpoint
            reply = supervisor.exchange([], {}, 0)


def only_run(what):
    (task,), assets = tasks_and_assets(Plan(what))
    return task, assets


def whole_and_interrupted(what, after=(1,)):
    """A spec's one run made undisturbed, and cut off once it has made so many evaluations each."""
    task, assets = only_run(what)
    whole = run_until(task, assets, every=1e9)
    assert whole.status == "done", whole.error
    for evaluations in after:
        checkpoint = run_until(task, assets, lambda saved, n=evaluations: saved.evaluations >= n)
        assert not isinstance(checkpoint, Outcome), "the run ended before it could be cut off"
        task = task._replace(checkpoint=checkpoint)
    resumed = run_until(task, assets, every=1e9)
    assert (resumed.status, resumed.resumed) == ("done", len(after)), resumed.error
    return whole, resumed


def what_a_seed_decides(outcome):
    trace = [(evaluations, *score) for evaluations, _, *score in outcome.trace]
    series = {name: [point[:2] for point in points] for name, points in outcome.metrics.items()}
    kept = outcome.bound, outcome.info, outcome.files
    return trace, series, outcome.solution, outcome.evaluations, outcome.stop_reason, kept
