"""One run in the caller's own process, as a worker would make it."""

import random
from collections.abc import Mapping

import numpy as np
from threadpoolctl import threadpool_limits

from runner.identity.definitions import Fetch
from runner.worker.execute import execute
from runner.worker.library import Library
from storage.records import Outcome, Task


def execute_here(task: Task, definitions: Mapping[str, str], fetch: Fetch) -> Outcome:
    library = Library(
        lambda name: definitions[name].encode() if name in definitions else fetch(name)
    )
    states = random.getstate(), np.random.get_state()
    try:
        with threadpool_limits(1):  # as on a worker: the thread count can change a sum's last bit
            return execute(task, library)
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
