"""One run without Ray, as `solve` and `rerun` make it."""

import json
from collections.abc import Mapping

from threadpoolctl import threadpool_limits

from algorithms.system.seeding import own_random_numbers
from runner.build import is_built_in
from runner.identity.definitions import Fetch
from runner.supervisor.local import run_once
from runner.worker.built_in import BuiltInRuns
from runner.worker.process.alarm import Alarm
from storage.records import Outcome, Task


def execute_here(task: Task, definitions: Mapping[str, str], fetch: Fetch) -> Outcome:
    """In this process if no code of the user's takes part, and otherwise as a worker would."""

    def fetch_any(name: str) -> bytes:
        return definitions[name].encode() if name in definitions else fetch(name)

    if not all(is_built_in(json.loads(definitions[key])) for key in (task.problem, task.solver)):
        return run_once(task, fetch_any)
    alarm = Alarm()
    # One thread, as on a worker: more can change a sum's last bit.
    with own_random_numbers(task.seed), threadpool_limits(1), alarm.installed():
        return BuiltInRuns(fetch_any, alarm).outcome(task, "")
