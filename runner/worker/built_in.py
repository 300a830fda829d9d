"""Runs in which no code of the user's takes part. One process makes and scores any number."""

import json
from collections import OrderedDict
from functools import cache

from algorithms import Problem
from algorithms.system import usage
from runner.build import build_problem, build_solver
from runner.identity.definitions import Definition, Fetch
from runner.protocol import Claim
from runner.worker.checkpoints import CheckpointPolicy
from runner.worker.execute import Executor, Observer
from runner.worker.process.alarm import Alarm
from runner.worker.process.memory import LARGE_BYTES, release_memory
from runner.worker.scoring import failure, verified
from storage.records import Outcome, Task

_KEPT_PROBLEMS = 4


class BuiltInRuns:
    """Makes runs of built-in solvers on built-in problems, keeping the last few problems loaded.

    `fetch` gives definitions by their keys, as well as files by their digests.
    """

    def __init__(self, fetch: Fetch, alarm: Alarm, observe: Observer | None = None) -> None:
        self._fetch = fetch
        self._problems: OrderedDict[str, Problem] = OrderedDict()
        self._resident = usage.resident_bytes()
        self._solver = cache(lambda key: build_solver(self._definition(key), {}, fetch))
        self._executor = Executor(alarm, observe)

    def outcome(
        self,
        task: Task,
        environment: str,
        claim: Claim | None = None,
        policy: CheckpointPolicy | None = None,
    ) -> Outcome:
        """Make the run and score it; or only score the `claim` of one that was killed."""
        try:
            problem, solver = self._problem(task.problem), self._solver(task.solver)
        except Exception as error:
            return failure(Outcome(task.run, "failed", environment), error)
        claim = claim or self._executor.execute(task, environment, problem, solver, policy=policy)
        return verified(claim, problem)

    def _definition(self, key: str) -> Definition:
        return json.loads(self._fetch(key))

    def _problem(self, key: str) -> Problem:
        if key not in self._problems:
            # A large problem that stayed loaded would count towards the memory of runs on others.
            if usage.resident_bytes() > self._resident + LARGE_BYTES:
                self._problems.clear()
                release_memory()
            if len(self._problems) == _KEPT_PROBLEMS:
                self._problems.popitem(last=False)
            self._resident = usage.resident_bytes()
            self._problems[key] = build_problem(self._definition(key), {}, self._fetch)
        return self._problems[key]
