"""The configurations that one [[solvers]] entry stands for.

A setting gives each of a solver's parameters one value. A configuration is a solver with one
setting, and a group is all the configurations of one entry.
"""

import json
from collections.abc import Iterator

from algorithms import Problem, Solver
from algorithms.core.errors import choose, located
from runner.build import ProblemFacts, is_built_in
from runner.identity.definitions import Definition, identity, short_key
from runner.plan.grids.conditions import Setting
from runner.plan.grids.space import Space
from runner.plan.own_code.entry_code import EntryCode
from runner.plan.solvers.entries import FoundSolver, find_solver, is_program
from runner.plan.sweep_file.document import Document
from runner.plan.sweep_file.spec import GridKeys, SolverEntry
from runner.programs.command import placeholders
from runner.protocol import Signature, Step
from runner.supervisor.process import Process
from storage.records import ConfigRecord, ProblemRecord, SolverRecord, to_json


class SolverGroup:
    """One entry's solver and its settings. Making it checks the entry, and raises InputError.

    Args:
        entry: The entry.
        index: Its place among the sweep's solver entries.
        document: The sweep file.
        code: Collects any code of the user's that the entry names.
        tuning: Whether ranges will be searched by a tuning, and so need no `sampling`.

    Attributes:
        name: The solver's name.
        label: The entry's name in results.
        is_labelled: Whether the user chose that label.
        definition: The data that identifies the solver, and from which a worker makes it again.
        record: The solver as it is stored.
        parameters: The parameters that the solver takes.
        placeholders: The names in braces in an external program's command.
        space: The entry's settings.
    """

    def __init__(
        self, entry: SolverEntry, index: int, document: Document, code: EntryCode, tuning: bool
    ) -> None:
        self._place = ("solvers", index)
        self._document = document
        self._inspector = code.inspector
        with document.at(*self._place, "command" if is_program(entry) else "name"):
            found = find_solver(entry, document.folder, code)
        self._solver = found.solver
        self.name = found.name
        self.label = entry.label or found.name
        self.is_labelled = bool(entry.label)
        self.definition = found.definition
        self.record = SolverRecord(
            identity(found.definition), to_json(found.definition), found.source
        )
        self.parameters = found.parameters
        self.placeholders = placeholders(found.definition.get("command", []))
        self._refuse_unknown_keys(found)
        self.space = Space(
            found.parameters, found.given, entry.sampling, document, self._place, tuning
        )
        with document.at(*self._place):
            self._probes = list(self.space.probes())

    @property
    def endless(self) -> bool:
        """Whether the solver goes on until a budget stops it."""
        if isinstance(self._solver, Solver):
            return self._solver.traits.endless
        return self._solver.endless

    @property
    def module(self) -> str | None:
        """The name of the solver's module, or None if that is the user's own."""
        return self._solver.function.__module__ if isinstance(self._solver, Solver) else None

    @property
    def is_python_object(self) -> bool:
        """Whether the solver was passed from Python as a function or object, and not named."""
        return "code" in self.definition and "object" in self.definition["code"]["main"]

    @property
    def may_read_features(self) -> bool:
        """Whether its runs may depend on the features that a table gives a problem."""
        command_uses_one = any(name.startswith("problem.") for name in self.placeholders)
        return command_uses_one or not is_built_in(self.definition)

    def config(self, setting: Setting) -> ConfigRecord:
        """Return the record of the solver with this setting."""
        params = to_json(setting)
        key = short_key(self.record.key + params)
        return ConfigRecord(key, self.record.key, params, self.name, self.label)

    def configs(self, problem: ProblemRecord | None = None) -> Iterator[ConfigRecord]:
        """Yield all the entry's configurations, or those that are not excluded on `problem`."""
        with self._document.at(*self._place):
            for setting in self.space:
                if not problem or not self.excludes(setting, problem):
                    yield self.config(setting)

    def excludes(self, setting: Setting, problem: ProblemRecord) -> bool:
        """Return whether a formula that uses the problem's features leaves this setting out."""
        conditions = self.space.conditions
        if not conditions.by_problem:
            return False
        return conditions.excludes_on(json.loads(problem.features), setting)

    def check_fit(
        self, definition: Definition, facts: ProblemFacts, problem: Problem | Process
    ) -> None:
        """Raise InputError unless the solver takes a problem, trying a few of its settings.

        `definition` and `facts` describe the problem. `problem` is the problem itself, or if it
        is the user's own, the process that has built it.
        """
        with self._document.at(*self._place), located(f"on {definition['called']}"):
            excludes_on = self.space.conditions.excludes_on
            settings = [probe for probe in self._probes if not excludes_on(facts.features, probe)]
            if isinstance(self._solver, Signature):
                if settings and not _plainly_fits(self._solver, facts):
                    _, base = self._inspector.pair_bases.of(definition, self.definition)
                    base.process().call(Step.CHECK_FIT, self.name, self.definition, settings)
            elif isinstance(problem, Process):
                problem.call(Step.CHECK_FIT, self.name, self.definition, settings)
            else:
                for setting in settings:
                    self._solver.check_fit(problem, setting)

    def _refuse_unknown_keys(self, found: FoundSolver) -> None:
        if found.parameters.open:  # it takes **kwargs
            return
        keys = [*SolverEntry.model_fields, *GridKeys.model_fields, *found.own_keys]
        for key in found.given:
            with self._document.at(*self._place, key):
                choose(key, [*found.parameters.declared, *keys], f"key or parameter of {self.name}")


def _plainly_fits(signature: Signature, facts: ProblemFacts) -> bool:
    """Whether the signature alone shows that a user's solver fits, which saves starting a process."""
    takes_its_class = bool(facts.classes & (signature.problem_classes or set()))
    return takes_its_class and not signature.has_checks
