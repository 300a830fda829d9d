"""The problems and solvers that a worker has loaded."""

import json
from functools import lru_cache
from typing import NamedTuple

from algorithms import Problem, Solver
from algorithms.usercode.source import Source
from runner.identity.definitions import Fetch
from runner.worker.build import build_problem, build_solver, sources


class Loaded(NamedTuple):
    problem: Problem
    solver: Solver
    has_user_code: bool


class Library:
    """`fetch` gives definitions by key as well as files by digest."""

    def __init__(self, fetch: Fetch) -> None:
        self._fetch = fetch
        self._problem = lru_cache(maxsize=4)(self._load_problem)
        self._solver = lru_cache(maxsize=None)(self._load_solver)
        self.load = lru_cache(maxsize=1)(self._load)

    def _load(self, problem_key: str, solver_key: str) -> Loaded:
        problem, problem_code = self._problem(problem_key)
        solver, solver_code = self._solver(solver_key)
        for source in problem_code + solver_code:
            source.activate()  # another folder's sibling of the same name may have come since
        return Loaded(problem, solver, bool(problem_code or solver_code))

    def _load_problem(self, key: str) -> tuple[Problem, list[Source]]:
        definition = json.loads(self._fetch(key))
        code = sources(definition, self._fetch)
        return build_problem(definition, code, self._fetch), list(code.values())

    def _load_solver(self, key: str) -> tuple[Solver, list[Source]]:
        definition = json.loads(self._fetch(key))
        code = sources(definition, self._fetch)
        return build_solver(definition, code, self._fetch), list(code.values())
