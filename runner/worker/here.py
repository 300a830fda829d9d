"""One run in the caller's own process, as a worker would make it."""

from collections.abc import Mapping
from contextlib import ExitStack

from threadpoolctl import threadpool_limits

from algorithms.core.seeding import own_random_numbers
from runner.identity.definitions import Fetch
from runner.worker.alarm import Alarm
from runner.worker.execute import Executor
from runner.worker.library import Library
from runner.worker.programs.keeper import adopt_orphans
from storage.records import Outcome, Task


def execute_here(task: Task, definitions: Mapping[str, str], fetch: Fetch) -> Outcome:
    library = Library(
        lambda name: definitions[name].encode() if name in definitions else fetch(name)
    )
    alarm = Alarm()
    with ExitStack() as stack:
        stack.enter_context(own_random_numbers(task.seed))
        stack.enter_context(threadpool_limits(1))  # as on a worker: it can change a sum's last bit
        stack.enter_context(alarm.installed())
        stack.callback(library.close)
        adopt_orphans()
        stack.callback(adopt_orphans, False)
        return Executor(library, alarm).execute(task)
