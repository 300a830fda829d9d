"""The configurations that one [[solvers]] entry stands for."""

import json
import shlex
from collections.abc import Iterator
from typing import Any

from algorithms import Problem, Solver
from algorithms.core.errors import choose, located
from algorithms.core.parameters.signature import Parameters
from algorithms.references import is_reference
from algorithms.registry import SOLVERS, builtin_solver
from runner.build import ProblemFacts, is_built_in
from runner.identity.definitions import Definition, identity, short_key
from runner.plan.document import Document
from runner.plan.own_code import OwnCode, is_under_development, packages_behind
from runner.plan.program import ProgramEntry
from runner.plan.signatures import signature_of
from runner.plan.space import Setting, Space
from runner.plan.spec import GridKeys, SolverEntry
from runner.programs.command import placeholders
from runner.programs.solver import program_solver
from runner.protocol import Signature, Step
from runner.supervisor.process import Process
from runner.usercode.objects import name_of
from storage.records import ConfigRecord, ProblemRecord, SolverRecord, to_json


class SolverGroup:
    """Checked and counted when made."""

    name: str
    parameters: Parameters
    definition: Definition

    def __init__(
        self, entry: SolverEntry, index: int, document: Document, own: OwnCode, tuning: bool
    ) -> None:
        self.place = ("solvers", index)
        self._document, self._own = document, own
        self._solver: Solver | None = None
        self._signature = Signature([], False)
        """The first is set for a solver that this process may hold, and the second for the user's."""
        self._text: str | None = None
        self._keys = [*SolverEntry.model_fields, *GridKeys.model_fields]
        is_program = "command" in map(str.lower, entry.parameters)
        with document.at(*self.place, "command" if is_program else "name"):
            read = self._users if is_reference(entry.name) else self._named
            given = (self._program if is_program else read)(entry.name, entry.parameters)
        self.record = SolverRecord(identity(self.definition), to_json(self.definition), self._text)
        self.endless = self._solver.traits.endless if self._solver else self._signature.endless
        self.placeholders = placeholders(self.definition.get("command", []))
        self.label, self.is_labelled = entry.label or self.name, bool(entry.label)
        for key in () if self.parameters.open else given:
            with document.at(*self.place, key):
                known = [*self.parameters.declared, *self._keys]
                choose(key, known, f"key or parameter of {self.name}")
        self.space = Space(self.parameters, given, entry.sampling, document, self.place, tuning)
        with document.at(*self.place):
            self._probes = list(self.space.probes())

    @property
    def module(self) -> str | None:
        """The module of a solver that is not the user's own."""
        return self._solver.function.__module__ if self._solver else None

    @property
    def may_read_features(self) -> bool:
        """Whether its runs may depend on the features that a table gives a problem."""
        names_one = any(name.startswith("problem.") for name in self.placeholders)
        return names_one or not is_built_in(self.definition)

    def check_fit(
        self, definition: Definition, facts: ProblemFacts, problem: Problem | Process
    ) -> None:
        """InputError unless the solver takes the problem, which may be in a process of its own."""
        with self._document.at(*self.place), located(f"on {definition['called']}"):
            excludes = self.space.conditions.excludes_on
            settings = [
                setting for setting in self._probes if not excludes(facts.features, setting)
            ]
            if not self._solver:
                fits = facts.classes & (self._signature.problem_classes or set())
                if settings and (self._signature.has_checks or not fits):
                    _, both = self._own.inspector.pairs.of(definition, self.definition)
                    both.process().call(Step.CHECK_FIT, self.name, self.definition, settings)
            elif isinstance(problem, Process):
                problem.call(Step.CHECK_FIT, self.name, self.definition, settings)
            else:
                for setting in settings:
                    self._solver.check_fit(problem, setting)

    def config(self, setting: Setting) -> ConfigRecord:
        """The solver with these values of its parameters, as that is stored."""
        params, solver = to_json(setting), self.record.key
        return ConfigRecord(short_key(solver + params), solver, params, self.name, self.label)

    def configs(self, problem: ProblemRecord | None = None) -> Iterator[ConfigRecord]:
        """All, or those that are not excluded on this problem."""
        with self._document.at(*self.place):
            for setting in self.space:
                if not problem or not self.excludes(setting, problem):
                    yield self.config(setting)

    def excludes(self, setting: Setting, problem: ProblemRecord) -> bool:
        """Whether a formula that uses the problem's features leaves this setting out."""
        conditions = self.space.conditions
        return bool(conditions.by_problem) and conditions.excludes_on(
            json.loads(problem.features), setting
        )

    # Each of these three reads one kind of entry, and returns the keys that are its parameters.

    def _program(self, name: Any, given: dict[str, Any]) -> dict[str, Any]:
        program, assets = ProgramEntry.of(given), self._own.assets
        self.name, self.definition = (
            name_of(name),
            program.definition(self._document.folder, assets),
        )
        self._solver = program_solver(self.name, self.definition, assets.fetch, program.defaults)
        self.parameters, self._text = self._solver.parameters, shlex.join(program.command)
        self._keys += ProgramEntry.model_fields
        return program.parameters

    def _users(self, what: Any, given: dict[str, Any], name: str = "") -> dict[str, Any]:
        self.name = name or name_of(what)
        parameters = signature_of(self._own.add("main", what), self.name, leading=2, is_solver=True)
        assert parameters
        self.parameters, self._signature = parameters, parameters.signature
        given = self._own.take_keys(given, parameters)
        self.definition, self._text = self._own.definition(), self._own.listing()
        self._keys += ["files"]
        return given

    def _named(self, word: str, given: dict[str, Any]) -> dict[str, Any]:
        name = choose(word, SOLVERS, "solver")
        if is_under_development(plugin := SOLVERS.reference(name)):
            given = self._users(plugin, given, name)
            self.definition |= {"name": name, "version": self._signature.version}
            return given
        self._solver = solver = builtin_solver(name)
        self.name, self.parameters = name, solver.parameters
        packages = packages_behind(solver.function)
        self.definition = {"name": name, "version": solver.traits.version, "packages": packages}
        return given
