"""The configurations that one [[solvers]] entry stands for."""

import shlex
from collections.abc import Iterator

from algorithms import Problem, Solver
from algorithms.core.errors import choose, located
from algorithms.registry import builtin_solver
from algorithms.usercode.source import Source, is_reference
from runner.identity.definitions import Definition, identity, short_key
from runner.plan.assets import Assets, listing
from runner.plan.document import Document
from runner.plan.program import ProgramEntry
from runner.plan.space import Setting, Space
from runner.plan.spec import SolverEntry, validated
from runner.worker.programs.command import placeholders
from runner.worker.programs.solver import program_solver
from storage.records import ConfigRecord, SolverRecord, to_json


class SolverGroup:
    def __init__(
        self, entry: SolverEntry, index: int, document: Document, assets: Assets, tuning: bool
    ) -> None:
        self.place = ("solvers", index)
        self._document = document
        definition: Definition
        given, text, keys = entry.parameters, None, list(SolverEntry.model_fields)
        is_program = "command" in map(str.lower, given)
        with document.at(*self.place, "command" if is_program else "name"):
            if is_program:
                program = validated(ProgramEntry, given)
                definition, given = program.definition(document.folder, assets), program.parameters
                self.solver = program_solver(entry.name, definition, assets.fetch, program.defaults)
                text, keys = shlex.join(program.command), [*keys, *ProgramEntry.model_fields]
            elif is_reference(entry.name):
                source = Source.read(entry.name, document.folder)
                self.solver, text = Solver(entry.name, source.load()), listing(source)
                definition = {"code": {"main": assets.add_code(source)}}
            else:
                self.solver = builtin_solver(entry.name)
                definition = {"name": self.solver.name, "version": self.solver.traits.version}
        self.limits_needed = {"seconds", "evaluations"} & {
            *placeholders(definition.get("command", []))
        }
        self.record = SolverRecord(identity(definition), to_json(definition), text)
        self.label = entry.label or self.solver.name
        parameters = self.solver.parameters
        for key in () if parameters.open else given:
            with document.at(*self.place, key):
                known = [*parameters.declared, *keys]
                choose(key, known, f"key or parameter of {self.solver.name}")
        self.space = Space(parameters, given, entry.sampling, document, self.place, searched=tuning)
        self._probes = list(self.space.probes())

    def check_fit(self, name: str, problem: Problem) -> None:
        with self._document.at(*self.place), located(f"on {name}"):
            for setting in self._probes:
                self.solver.check_fit(problem, setting)

    def config(self, setting: Setting) -> ConfigRecord:
        params, solver = to_json(setting), self.record.key
        return ConfigRecord(
            short_key(solver + params), solver, params, self.solver.name, self.label
        )

    def configs(self) -> Iterator[ConfigRecord]:
        return map(self.config, self.space)
