"""The configurations that one [[solvers]] entry stands for."""

from collections.abc import Iterator

from algorithms import Problem, Solver
from algorithms.errors import choose, located
from algorithms.registry import builtin_solver
from algorithms.usercode import Source, is_reference
from runner.definitions import Definition, identity, short_key
from runner.plan.assets import Assets, listing
from runner.plan.document import Document
from runner.plan.space import Setting, Space
from runner.plan.spec import SolverEntry
from storage.records import ConfigRecord, SolverRecord, to_json


class SolverGroup:
    def __init__(self, entry: SolverEntry, index: int, document: Document, assets: Assets) -> None:
        self.place = ("solvers", index)
        self._document = document
        definition: Definition
        with document.at(*self.place, "name"):
            if is_reference(entry.name):
                source = Source.read(entry.name, document.folder)
                self.solver, text = Solver(entry.name, source.load()), listing(source)
                definition = {"code": {"main": assets.add_code(source)}}
            else:
                self.solver, text = builtin_solver(entry.name), None
                definition = {"name": self.solver.name, "version": self.solver.traits.version}
        self.record = SolverRecord(identity(definition), to_json(definition), text)
        self.label = entry.label or self.solver.name
        parameters = self.solver.parameters
        for key in () if parameters.open else entry.parameters:
            with document.at(*self.place, key):
                known = [*parameters.declared, *SolverEntry.model_fields]
                choose(key, known, f"key or parameter of {self.solver.name}")
        self.space = Space(parameters, entry.parameters, entry.sampling, document, self.place)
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
