"""The problems that one [[problems]] entry stands for."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from algorithms import InputError, Problem
from algorithms.core.errors import choose, located, suggest
from algorithms.core.parameters import literals
from algorithms.core.parameters.signature import Parameters
from algorithms.references import is_reference
from algorithms.registry import KINDS, instance_name, kind_name, kind_of_file, split_extension
from runner.build import ProblemFacts, build_problem, facts_of
from runner.identity.definitions import BUILDER, OBJECTIVE, Definition
from runner.plan.best_known import Known, read_table
from runner.plan.document import Document
from runner.plan.files import find_files
from runner.plan.matching import KnownValues
from runner.plan.objective import Objective
from runner.plan.own_code import OwnCode, is_under_development, packages_behind
from runner.plan.signatures import signature_of
from runner.plan.solvers import SolverGroup
from runner.plan.space import Setting, Space
from runner.plan.spec import GridKeys, KnownTable, NoiseKeys, ProblemEntry, split_keys
from runner.plan.survey import Survey
from runner.supervisor.process import Process
from runner.usercode.objects import name_of
from storage.records import to_json

log = logging.getLogger("runner")

_OWN = "own code"


@dataclass
class PlannedProblem:
    """One problem of a sweep. `source` is the user's code as text, for provenance."""

    name: str
    path: Path | None
    definition: Definition
    source: str | None
    facts: ProblemFacts
    best_known: float | None
    proven: bool


def _shown(value: Any) -> str:
    return value[literals.TAG] if literals.is_literal(value) else to_json(value).strip('"')


class ProblemGroup:
    """Checked and counted when made; instances are loaded only by `load`."""

    def __init__(self, entry: ProblemEntry, index: int, document: Document, own: OwnCode) -> None:
        self.place = ("problems", index)
        self._entry, self._document, self._assets = entry, document, own.assets
        self._own = own
        with document.at(*self.place, "file"):
            found = [
                path for text in entry.file or () for path in find_files(text, document.folder)
            ]
        self._paths: list[Path | None] = list(dict.fromkeys(found)) or [None]
        self._kinds = {path: self._kind_of(path) for path in self._paths}
        self._templates = {kind: self._template(kind) for kind in set(self._kinds.values())}
        self._known = KnownValues()
        with document.at(*self.place, "best_known"):
            self._read_known(entry.best_known)

    def _read_known(self, given: float | str | KnownTable | None) -> None:
        keys = KnownTable(file=given) if isinstance(given, str) else given
        if isinstance(keys, KnownTable):
            for path in find_files(keys.file, self._document.folder):
                beside = split_extension(path)[1] in (".sol", ".sln")
                self._known.add(read_table(path, keys), path.absolute().parent if beside else None)
        elif keys is None:
            for instance in (p for p in self._paths if p and p.suffix.lower() == ".vrp"):
                with suppress(InputError):  # no one asked for it
                    path = instance.with_suffix(".sol")
                    self._known.add(read_table(path), path.absolute().parent)

    @property
    def size(self) -> int:
        return sum(self._templates[self._kinds[path]][1].size for path in self._paths)

    @property
    def excluded(self) -> int:
        return sum(self._templates[self._kinds[path]][1].counts[1] for path in self._paths)

    def load(self, solvers: Sequence[SolverGroup]) -> Iterator[PlannedProblem]:
        """Build each problem, and check that the solvers take it."""
        survey = Survey(self._own, [group.module for group in solvers if group.module])
        for path in self._paths:
            template, space = self._templates[self._kinds[path]]
            if path:
                with self._document.at(*self.place):
                    template = template | {
                        "file": self._assets.add_file(path),
                        "filename": path.name,
                    }
            for setting, member in self._settings(path, template, space):
                name = self._name(path, member, space, setting)
                with self._document.at(*self.place, "best_known"):
                    row = self._known.find(name, path, member, self._is_foreign(path))
                listed = dict(row.features) if row else {}
                definition = template | {"params": setting, "called": name, "listed": listed}
                yield self._planned(path, definition, row, survey, solvers)

    def _planned(
        self,
        path: Path | None,
        definition: Definition,
        row: Known | None,
        survey: Survey,
        solvers: Sequence[SolverGroup],
    ) -> PlannedProblem:
        name, fetch = definition["called"], self._assets.fetch
        problem: Problem | Process
        with ExitStack() as stack:
            with self._document.at(*self.place), located(path) if path else nullcontext():
                if "code" in definition:
                    definition, problem, _, facts, *_ = stack.enter_context(
                        survey.built(definition)
                    )
                else:
                    problem = build_problem(definition, {}, fetch)
                    facts = facts_of(problem, definition, fetch)
            definition |= {"reading": 2} if facts.reading.corrected else {}
            for remark in facts.reading.remarks:
                log.warning("%s: %s.", name, remark)
            best_known, proven = self._best_known(name, row, facts)
            if best_known is not None and facts.caveat:
                log.warning("%s: %s.", name, facts.caveat)
            for group in solvers:
                group.check_fit(definition, facts, problem)
        source = self._own.listing() if "code" in definition else None
        return PlannedProblem(name, path, definition, source, facts, best_known, proven)

    def _settings(
        self, path: Path | None, template: Definition, space: Space
    ) -> Iterator[tuple[Setting, str]]:
        """With each instance of a file that holds several, and the ending of its name."""
        count = None
        if path and (kind := KINDS.get(template["kind"])):
            with self._document.at(*self.place), located(path):
                count = kind.instances(self._assets.fetch(template["file"]))
        for setting in space:
            if count is None:
                yield setting, ""
                continue
            for number in (
                [setting["instance"]] if "instance" in space.axes else range(1, count + 1)
            ):
                yield setting | {"instance": number}, f"-{number}"

    def _kind_of(self, path: Path | None) -> str:
        kind = self._entry.kind
        if kind is not None:
            with self._document.at(*self.place, "kind"):
                return _OWN if is_reference(kind) else kind_name(kind)
        with self._document.at(*self.place):
            if path is None:
                hint = "".join(
                    f" '{key}': {suggest(key, ['file', 'kind'])}" for key in self._typos()
                )
                raise InputError(f"a problem needs a file or a kind.{hint}")
            with located(path):
                return kind_of_file(path, self._entry.parameters)

    def _is_foreign(self, path: Path | None) -> bool:
        return self._kinds[path] in (_OWN, "opaque")

    def _typos(self) -> list[str]:
        return [k for k in self._entry.parameters if "mean" in suggest(k, ["file", "kind"])]

    def _template(self, kind: str) -> tuple[Definition, Space]:
        given, has_file = self._entry.parameters, self._paths != [None]
        template: Definition
        with self._document.at(*self.place):
            if kind == _OWN:
                template, parameters, given = self._users(self._entry.kind, given, has_file)
            else:
                found = KINDS[kind]
                if bool(found.extensions) != has_file:
                    raise InputError(
                        f"'{kind}' {'needs a' if found.extensions else 'takes no'} file"
                    )
                template, parameters = {"kind": kind, "version": found.version}, found.parameters
                template["packages"] = packages_behind(found.build)
                if is_under_development(plugin := KINDS.reference(kind)):
                    self._own.add("main", plugin)
                    given = self._own.take_keys(given, parameters)
                    template |= self._own.definition()
            noise, given = split_keys(NoiseKeys, given, parameters.accepts)
            template |= noise.model_dump(exclude_none=True)
        if noise.noisy and template["kind"] == OBJECTIVE and "rng" not in given:
            parameters.declared.pop("rng", None)  # the worker supplies it
        keys = [*ProblemEntry.model_fields, *GridKeys.model_fields, "noisy"]
        for key in () if parameters.open else given:
            with self._document.at(*self.place, key):
                choose(
                    key,
                    [*parameters.declared, *keys, *["files"] * (kind == _OWN)],
                    "key or parameter",
                )
        space = Space(parameters, given, None, self._document, self.place)
        with self._document.at(*self.place, "exclude"):
            for formula in space.conditions.by_problem:
                formula.check(parameters.declared, "parameter")
        return template, space

    def _users(
        self, what: Any, given: dict[str, Any], has_file: bool
    ) -> tuple[Definition, Parameters, dict[str, Any]]:
        name, found = name_of(what), self._own.add("main", what)
        template: Definition = {"kind": BUILDER}
        objective = Objective.of(given)
        parameters: Parameters | None = signature_of(found, name, int(has_file or bool(objective)))
        if not parameters:
            if has_file:
                raise InputError(f"{name} is a problem already, so it takes no file")
            parameters = Parameters(lambda: None, leading=0)
        elif objective:
            if has_file:
                raise InputError("an objective with bounds takes no file")
            template = {"kind": OBJECTIVE, "options": objective.options()}
            given = objective.parameters
            for role, other in objective.functions(what).items():
                signature_of(self._own.add(role, other), name_of(other), leading=1)
        given = self._own.take_keys(given, parameters)
        if not objective and parameters.missing(given):
            raise InputError(
                f"{name} needs bounds if it is an objective, such as bounds = [[-5, 5], [0, 1]]"
                f"; or else a value for {', '.join(parameters.missing(given))}"
            )
        return template | self._own.definition(), parameters, given

    def _name(self, path: Path | None, member: str, space: Space, setting: Setting) -> str:
        if path:
            stem = split_extension(path)[0] if self._is_foreign(path) else instance_name(path)
            if self._entry.name:
                stem = self._entry.name if len(self._paths) == 1 else f"{self._entry.name}/{stem}"
        else:
            stem = self._entry.name or (
                name_of(self._entry.kind) if self._kinds[None] == _OWN else self._kinds[None]
            )
        suffix = KINDS[self._kinds[path]].suffix if self._kinds[path] in KINDS else ""
        stem += member + suffix.format(**setting)
        varying = space.sizes if path or self._entry.name else space.axes
        shown = [
            key
            for key in varying
            if f"{{{key}}}" not in suffix and not (member and key == "instance")
        ]
        values = ",".join(
            f"{key}={_shown(setting[key])}" for key in sorted(shown) if key in setting
        )
        return f"{stem}({values})" if values else stem

    def _best_known(
        self, name: str, known: Known | None, problem: ProblemFacts
    ) -> tuple[float | None, bool]:
        given = self._entry.best_known
        if isinstance(given, float):
            return given, given == problem.optimum
        given = given.file if isinstance(given, KnownTable) else given
        if known and known.others:
            value = known.others.get(f"({problem.metric})")
            if value is None:
                values = ", ".join(f"{v:.15g} {note}" for note, v in known.others.items())
                raise InputError(
                    f"{given} gives {name} several values: {values}. Set best_known to one."
                )
            return value, False
        if known and known.sense in ("min", "max") and known.sense != problem.sense:
            log.warning("%s: the value in %s is for sense = %s; ignored.", name, given, known.sense)
        elif known and known.value is not None:
            return known.value, known.proven
        elif given and not known and problem.optimum is None:
            log.warning("%s is not in %s, so its runs will have no gap.", name, given)
        return problem.optimum, problem.optimum is not None
