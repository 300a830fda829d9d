"""The configurations that one [[solvers]] entry stands for."""

import json
import shlex
from collections.abc import Iterator

from algorithms import Problem, Solver
from algorithms.core.errors import InputError, choose, located
from algorithms.registry import SOLVERS, builtin_solver
from algorithms.usercode.objects import name_of
from algorithms.usercode.source import is_reference
from runner.identity.definitions import Definition, identity, short_key
from runner.identity.features import features_of
from runner.plan.assets import Assets
from runner.plan.document import Document
from runner.plan.own_code import OwnCode, is_under_development, packages_behind
from runner.plan.program import ProgramEntry
from runner.plan.space import Setting, Space
from runner.plan.spec import GridKeys, SolverEntry
from runner.worker.programs.command import placeholders
from runner.worker.programs.solver import program_solver
from runner.worker.stage import Stage
from storage.records import ConfigRecord, ProblemRecord, SolverRecord, to_json


class SolverGroup:
    def __init__(
        self, entry: SolverEntry, index: int, document: Document, assets: Assets, tuning: bool
    ) -> None:
        self.place = ("solvers", index)
        self._document, self._assets = document, assets
        definition: Definition
        given, text, keys = (
            entry.parameters,
            None,
            [*SolverEntry.model_fields, *GridKeys.model_fields],
        )
        own = OwnCode(document, assets, given)
        is_program = "command" in map(str.lower, given)
        with document.at(*self.place, "command" if is_program else "name"):
            if is_program:
                program = ProgramEntry.of(given)
                definition, given = program.definition(document.folder, assets), program.parameters
                self.solver = program_solver(
                    name_of(entry.name), definition, assets.fetch, program.defaults
                )
                text, keys = shlex.join(program.command), [*keys, *ProgramEntry.model_fields]
            elif is_reference(entry.name):
                self.solver = Solver(name_of(entry.name), own.add("main", entry.name))
                given = own.take_keys(given, self.solver.parameters)
                definition, text, keys = own.definition(), own.listing(), [*keys, "files"]
            else:
                self.solver = builtin_solver(entry.name)
                definition = {"name": self.solver.name, "version": self.solver.traits.version}
                definition["packages"] = packages_behind(self.solver.function)
                if is_under_development(plugin := SOLVERS.reference(self.solver.name)):
                    own.add("main", plugin)
                    given = own.take_keys(given, self.solver.parameters)
                    definition, text = definition | own.definition(), own.listing()
        self.definition = definition
        self.limits_needed = {"seconds", "evaluations"} & {
            *placeholders(definition.get("command", []))
        }
        self.record = SolverRecord(identity(definition), to_json(definition), text)
        self.label = entry.label or self.solver.name
        self.is_labelled = bool(entry.label)
        parameters = self.solver.parameters
        for key in () if parameters.open else given:
            with document.at(*self.place, key):
                known = [*parameters.declared, *keys]
                choose(key, known, f"key or parameter of {self.solver.name}")
        self.space = Space(parameters, given, entry.sampling, document, self.place, searched=tuning)
        with document.at(*self.place):
            self._probes = list(self.space.probes())

    def check_fit(self, name: str, problem: Problem, definition: Definition) -> None:
        with self._document.at(*self.place), located(f"on {name}"):
            try:
                self._check_fit(self.solver, problem, definition)
            except InputError:
                if "code" not in definition or "code" not in self.definition:
                    raise
                # The two were imported apart, so a class that they share is there twice.
                stage = Stage([definition, self.definition], self._assets.fetch)
                with stage.active():
                    self._check_fit(
                        stage.solver(self.definition), stage.problem(definition), definition
                    )

    def _check_fit(self, solver: Solver, problem: Problem, definition: Definition) -> None:
        features = features_of(problem, definition)
        for setting in self._probes:
            if not self.space.conditions.excludes_on(features, setting):
                solver.check_fit(problem, setting)

    def config(self, setting: Setting) -> ConfigRecord:
        params, solver = to_json(setting), self.record.key
        return ConfigRecord(
            short_key(solver + params), solver, params, self.solver.name, self.label
        )

    def configs(self, problem: ProblemRecord | None = None) -> Iterator[ConfigRecord]:
        """All, or those that are not excluded on this problem."""
        with self._document.at(*self.place):
            for setting in self.space:
                if not problem or not self.excludes(setting, problem):
                    yield self.config(setting)

    def excludes(self, setting: Setting, problem: ProblemRecord) -> bool:
        conditions = self.space.conditions
        return bool(conditions.by_problem) and conditions.excludes_on(
            json.loads(problem.features), setting
        )
