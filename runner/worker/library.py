"""The problems and solvers that a worker has loaded."""

import json
import os
import random
from collections import OrderedDict
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

from algorithms import Problem, Solver
from algorithms.core import usage
from algorithms.registry import KINDS, SOLVERS
from algorithms.usercode.state import State
from runner.identity.definitions import Definition, Fetch
from runner.identity.provenance import environment
from runner.worker.build import build_problem, build_solver
from runner.worker.guard import Guard
from runner.worker.leftovers import Leftovers
from runner.worker.memory import LARGE_BYTES, release_memory
from runner.worker.stage import Stage, stage_key
from storage.records import Environment

_KEPT = 4
T = TypeVar("T")


@dataclass
class Scene:
    """A problem and a solver, ready to run. The last three are set where users' code takes part."""

    keys: tuple[str, str]
    problem: Problem
    solver: Solver
    environment: Environment
    draws: int
    """How many evaluations make up a noisy problem's score; 0 for any other problem."""
    guard: Guard | None = None
    leftovers: Leftovers | None = None
    starts: list[str] = field(default_factory=list)
    """Working folders to try, for code that opens files by relative paths."""


@dataclass
class _Built:
    problem: Problem
    stage: Stage | None = None
    state: State | None = None


class Library:
    """`fetch` gives definitions by key as well as files by digest."""

    def __init__(self, fetch: Fetch) -> None:
        self.scene: Scene | None = None
        self.on_built: Callable[[str, Problem, Stage], None] = lambda *_: None
        self._fetch = fetch
        self._definition = cache(lambda key: json.loads(fetch(key)))
        self._solver = cache(lambda key: build_solver(self._definition(key), {}, fetch))
        self._stages: OrderedDict[str, Stage] = OrderedDict()
        self._problems: OrderedDict[tuple[str, str], _Built] = OrderedDict()
        self._careful: set[str] = set()
        self._resident = 0
        self._open = ExitStack()

    def load(self, problem_key: str, solver_key: str) -> Scene:
        scene = self.scene
        if (
            scene
            and scene.keys == (problem_key, solver_key)
            and (not scene.guard or scene.guard.usable)
        ):
            return scene
        previous = scene.keys[0] if scene else None
        del scene
        self.close()
        if previous != problem_key:
            self._make_room(previous)
        try:
            self.scene = self._load(problem_key, solver_key)
        except BaseException:
            self.close()
            raise
        return self.scene

    def close(self) -> None:
        """Leave the present scene. What it has spoilt is forgotten."""
        scene, self.scene = self.scene, None
        self._open.close()
        if scene and scene.guard:
            if scene.guard.careful:
                self._careful.add(scene.keys[1])
            if not scene.guard.usable:
                for stage in self._stages.values():
                    stage.workspace.place.remove()
                self._stages.clear()
                self._problems.clear()

    def _make_room(self, previous: str | None) -> None:
        """A large problem that stayed loaded would count towards the memory of runs on others."""
        if previous and usage.resident_bytes() > self._resident + LARGE_BYTES:
            for key in [key for key in self._problems if key[1] == previous]:
                del self._problems[key]
            for name in [name for name, stage in self._stages.items() if stage.taken]:
                del self._stages[name]
            release_memory()
        self._resident = usage.resident_bytes()

    def _load(self, problem_key: str, solver_key: str) -> Scene:
        keys = problem_key, solver_key
        posed, solving = definitions = [self._definition(key) for key in keys]
        machine = environment(
            tuple(sorted({p for d in definitions for p in d.get("packages", ())}))
        )
        if all(map(_is_ours, definitions)):
            return Scene(
                keys, self._builtin(problem_key).problem, self._solver(solver_key), machine, 0
            )
        self._open.callback(os.chdir, home := Path.cwd())
        code = stage_key(*definitions)
        built = (
            self._problems.get((code, problem_key))
            if "code" in posed
            else self._builtin(problem_key)
        )
        stage = (built and built.stage) or self._stages.get(code)
        if not stage or (stage.taken and not (built and built.stage)):
            stage = Stage(definitions, self._fetch)
        _keep(self._stages, code, stage)
        self._open.enter_context(stage.active())
        stage.workspace.open_to_children()
        solver = stage.solver(solving)
        if not built:
            built = self._build(problem_key, stage)
        _keep(self._problems, (code * bool(built.stage), problem_key), built)
        built.state = built.state or State([built.problem], stage.owns)
        guard = Guard(
            stage, built.problem, built.state, solver_key in self._careful, "noisy" in posed
        )
        self._open.callback(guard.close)
        if "noisy" in posed:  # so that a default_rng() made inside an objective is seeded too
            self._open.enter_context(
                mock.patch("numpy.random.bit_generator.randbits", random.getrandbits)
            )
        stage.workspace.finder.in_run = True
        self._open.callback(setattr, stage.workspace.finder, "in_run", False)
        starts = [
            *map(stage.workspace.start, stage.starts),
            home,
            *filter(Path.is_dir, stage.bases),
        ]
        return Scene(
            keys,
            built.problem,
            solver,
            machine,
            posed.get("noisy", 0),
            guard,
            Leftovers(),
            list(dict.fromkeys(map(str, starts))),
        )

    def _build(self, key: str, stage: Stage) -> _Built:
        try:
            problem = stage.problem(self._definition(key))
        finally:
            for other in [k for k, b in self._problems.items() if stage.taken and b.stage is stage]:
                del self._problems[other]
        self.on_built(key, problem, stage)
        roots = [problem, *problem._problem_cache.values()]
        return _Built(problem, stage, State(roots, stage.owns, stage.state))

    def _builtin(self, key: str) -> _Built:
        built = self._problems.get(("", key))
        built = built or _Built(build_problem(self._definition(key), {}, self._fetch))
        return _keep(self._problems, ("", key), built)


def _is_ours(definition: Definition) -> bool:
    if "code" in definition or "noisy" in definition:
        return False
    if "kind" in definition:
        return definition["kind"] in KINDS.builtin
    return "command" in definition or definition["name"] in SOLVERS.builtin


def _keep(kept: OrderedDict[Any, T], key: Any, value: T) -> T:
    kept[key] = value
    kept.move_to_end(key)
    if len(kept) > _KEPT:
        kept.popitem(last=False)
    return value
