"""Makes one run on this machine without Ray, for `solve` and `rerun`."""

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


def run_locally(task: Task, definitions: Mapping[str, str], fetch_file: Fetch) -> Outcome:
    """Carry out a task, and return its outcome.

    That happens in this process, unless code of the user's takes part. Such code gets processes of
    its own, as it would on a worker.

    Args:
        task: The run.
        definitions: The JSON of its problem and its solver, by their keys.
        fetch_file: Gives a file's content from its digest.
    """

    def fetch(key: str) -> bytes:
        return definitions[key].encode() if key in definitions else fetch_file(key)

    if not all(is_built_in(json.loads(definitions[key])) for key in (task.problem, task.solver)):
        return run_once(task, fetch)
    alarm = Alarm()
    # One thread, as on a worker: more can change a sum's last bit.
    with own_random_numbers(task.seed), threadpool_limits(1), alarm.installed():
        return BuiltInRuns(fetch, alarm).outcome(task, "")
