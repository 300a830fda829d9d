"""A sweep on one real supervisor, with no Ray and no store."""

import json
import logging
import pickle
import random
from contextlib import closing

from runner.identity.definitions import digests
from runner.plan.plan import Plan
from runner.supervisor.supervisor import Settings, Supervisor
from storage.records import Outcome, Task


def tasks_and_assets(plan):
    configs = {config.key: config for config in plan.configs()}
    tasks = [
        Task(number, run.problem, *configs[run.config][1:3], run.budget, run.seed)
        for number, run in enumerate(plan.runs())
    ]
    records = [*plan.problems, *(group.record for group in plan.solvers)]
    assets = {record.key: record.definition.encode() for record in records}
    files = {name for record in records for name in digests(json.loads(record.definition))}
    return tasks, assets | {name: plan.assets.fetch(name) for name in files}


def in_turn(what, shuffle=None, together=1):
    """The outcomes in the plan's order. With a seed to `shuffle` by, they are made in another,
    in which so many neighbours stay `together`.
    """
    plan = Plan(what)
    tasks, assets = tasks_and_assets(plan)
    groups = [tasks[start : start + together] for start in range(0, len(tasks), together)]
    if shuffle is not None:
        random.Random(shuffle).shuffle(groups)
    waiting = [task for group in groups for task in group]
    resources, outcomes, warnings = plan.spec.resources, {}, set()
    with closing(Supervisor(Settings(resources.cpus, isolate=resources.isolate))) as supervisor:
        while len(outcomes) < len(tasks):
            reply = supervisor.exchange(waiting, assets, 0)
            waiting, assets = [tasks[number] for number in reply.returned], {}
            ended = [Outcome._make(pickle.loads(outcome)) for outcome in reply.outcomes]
            outcomes |= {outcome.run: outcome for outcome in (*ended, *reply.crashes)}
            warnings |= reply.warnings
    for warning in sorted(warnings):
        logging.getLogger("runner").warning("%s", warning)
    return [outcomes[task.run] for task in tasks]


def objectives(what):
    outcomes = in_turn(what)
    assert [outcome.error for outcome in outcomes if outcome.error] == []
    return [outcome.objective for outcome in outcomes]
