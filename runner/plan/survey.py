"""Builds a user's problems while planning: to see what they read, and that they come out alike."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from algorithms import InputError, Problem
from algorithms.core.seeding import own_random_numbers
from algorithms.usercode.discovery import completed, from_any, recording
from algorithms.usercode.fingerprint import Fingerprint
from runner.identity.definitions import Definition, short_key
from runner.plan.own_code import OwnCode
from runner.worker.stage import Stage
from storage.records import to_json


class Survey:
    def __init__(self, own: OwnCode) -> None:
        self._own = own
        self._stages: dict[object, Stage] = {}

    def problem(self, definition: Definition) -> tuple[Definition, Problem]:
        """The definition with all that building it depends on, and the problem."""
        with own_random_numbers(0):
            definition, problem, pieces = from_any(
                self._own.starts, lambda s: self._build(definition, s)
            )
            if self._stages["real"].leaves_memory_unset:
                pieces = self._again(definition, "zeroed", 0)
            drew = self._stages["real"].drew
            culprit = _difference(pieces, self._again(definition, "other", int(drew)))
            if culprit is not None and drew:  # from global generators that it did not seed
                seed = short_key(to_json([definition["params"], definition.get("file")]))
                definition, problem, _ = from_any(
                    self._own.starts,
                    lambda s: self._build(definition | {"seed": int(seed[:8], 16)}, s),
                )
                culprit = _difference(*(self._again(definition, n, 0) for n in ("zeroed", "other")))
        if culprit is not None:
            raise InputError(
                f"the problem comes out differently each time that it is built"
                f"{f' (see {culprit!r})' if culprit else ''}, so workers would not agree on it. "
                "Seed its random numbers, as in np.random.default_rng(0), and keep the time out of it."
            )
        return definition, problem

    def _build(self, definition: Definition, start: Path) -> tuple[Definition, Problem, "Pieces"]:
        own, stage = self._own, self._stage(definition, "real", 0)
        with stage.active():
            with recording(stage.workspace, start) as reads:
                problem = stage.problem(definition | {"cwd": str(start)})
            pieces = _pieces(problem, stage)
            main = own.found["main"]
            if stage.workspace.unknown:  # it imports more as it builds
                source, packages = completed(main.source, stage.workspace)
                own.found["main"] = main._replace(source=source, packages=main.packages + packages)
        definition = definition | own.definition(reads[0].files)
        own.found["main"] = main
        return definition | ({"cwd": str(start)} if reads[0].cwd else {}), problem, pieces

    def _again(self, definition: Definition, name: str, seed: int) -> "Pieces":
        with ExitStack() as stack:
            if self._stages["real"].leaves_memory_unset:  # what a scratch buffer holds is no matter
                stack.enter_context(
                    mock.patch.multiple(np, empty=np.zeros, empty_like=np.zeros_like)
                )
            stage = self._stage(definition, name, seed)
            stack.enter_context(stage.active())
            return _pieces(stage.problem(definition), stage)

    def _stage(self, definition: Definition, name: str, seed: int) -> Stage:
        """Modules are imported once for all of an entry's problems, unless building changes them."""
        stage = self._stages.get(name)
        if not stage or stage.taken or stage.seed != seed:
            template = self._own.definition()
            stage = self._stages[name] = Stage([template], self._own.assets.fetch, seed)
        return stage


Pieces = list[tuple[str, int]]


def _pieces(problem: Problem, stage: Stage) -> Pieces:
    found: Pieces = []

    def tell(place: str, _: Any, piece: bytes) -> None:
        found.append((place, hash(piece)))

    Fingerprint(problem, stage.defines, tell, generators=False)
    return found


def _difference(first: Pieces, second: Pieces) -> str | None:
    """The name of the first thing that differs."""
    return next((a[0] for a, b in zip(first, second, strict=False) if a != b), None)
