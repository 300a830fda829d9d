"""Finds the solver that a [[solvers]] entry names.

It is an external program, the user's own function, or a built-in or installed solver. Whichever it
is, the result is one `FoundSolver`.
"""

import shlex
from pathlib import Path
from typing import Any, NamedTuple

from algorithms import Solver
from algorithms.core.errors import choose
from algorithms.core.parameters.signature import Parameters
from algorithms.references import is_reference
from algorithms.registry import SOLVERS, registered_solver
from runner.identity.definitions import Definition
from runner.plan.assets import Assets
from runner.plan.own_code.entry_code import EntryCode
from runner.plan.own_code.installed import is_under_development, packages_behind
from runner.plan.own_code.signatures import solver_parameters
from runner.plan.solvers.programs import program_definition
from runner.plan.sweep_file.program import ProgramEntry
from runner.plan.sweep_file.spec import SolverEntry
from runner.plan.sweep_file.tables import has_key
from runner.programs.solver import program_solver
from runner.protocol import Signature
from runner.usercode.objects import name_of


class FoundSolver(NamedTuple):
    """What planning knows of an entry's solver.

    Attributes:
        name: Its name in results.
        definition: The data that identifies it, and from which a worker makes it again.
        parameters: The parameters that it takes.
        given: The entry's keys that are left to be those parameters.
        solver: The solver itself. For the user's code, which this process never imports, it is
            the signature that another process has reported.
        source: Its code or its command as text, for provenance.
        own_keys: The keys that only this sort of entry has.
    """

    name: str
    definition: Definition
    parameters: Parameters
    given: dict[str, Any]
    solver: Solver | Signature
    source: str | None = None
    own_keys: tuple[str, ...] = ()


def is_program(entry: SolverEntry) -> bool:
    """Return whether the entry runs an external program."""
    return has_key(entry.parameters, "command")


def find_solver(entry: SolverEntry, folder: Path, code: EntryCode) -> FoundSolver:
    """Return the entry's solver. Paths start from `folder`, and `code` collects the user's code."""
    if is_program(entry):
        return _program(name_of(entry.name), entry.parameters, folder, code.assets)
    if is_reference(entry.name):
        return _own_function(name_of(entry.name), entry.name, entry.parameters, code)
    name = choose(entry.name, SOLVERS, "solver")
    plugin = SOLVERS.reference(name)
    if is_under_development(plugin):
        return _own_plugin(name, plugin, entry.parameters, code)
    return _installed(name, entry.parameters)


def _program(name: str, given: dict[str, Any], folder: Path, assets: Assets) -> FoundSolver:
    program = ProgramEntry.of(given)
    definition = program_definition(program, folder, assets)
    solver = program_solver(name, definition, assets.fetch, program.defaults)
    return FoundSolver(
        name,
        definition,
        solver.parameters,
        program.parameters,
        solver,
        source=shlex.join(program.command),
        own_keys=tuple(ProgramEntry.model_fields),
    )


def _own_function(name: str, function: Any, given: dict[str, Any], code: EntryCode) -> FoundSolver:
    parameters = solver_parameters(code.add("main", function), name)
    given = code.take_files_key(given, parameters)
    return FoundSolver(
        name,
        code.definition(),
        parameters,
        given,
        parameters.signature,
        source=code.listing(),
        own_keys=("files",),
    )


def _own_plugin(name: str, plugin: Any, given: dict[str, Any], code: EntryCode) -> FoundSolver:
    """A plugin that the user is still editing is known by its code, besides its name and version."""
    found = _own_function(name, plugin, given, code)
    assert isinstance(found.solver, Signature)
    definition = found.definition | {"name": name, "version": found.solver.version}
    return found._replace(definition=definition)


def _installed(name: str, given: dict[str, Any]) -> FoundSolver:
    solver = registered_solver(name)
    definition = {
        "name": name,
        "version": solver.traits.version,
        "packages": packages_behind(solver.function),
    }
    return FoundSolver(name, definition, solver.parameters, given, solver)
