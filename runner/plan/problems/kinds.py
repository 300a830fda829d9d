"""Finds the kind of problem that a [[problems]] entry names, and what its problems have in common.

A kind is a way of making problems: a file format, a generator, or the user's own code. One entry has
several if its files are in different formats. Each kind gets a template, which is the part of a
definition that is the same for all its problems.
"""

from pathlib import Path
from typing import Any, NamedTuple

from algorithms import InputError
from algorithms.core.errors import choose, located, suggest
from algorithms.core.parameters.signature import Parameters
from algorithms.references import is_reference
from algorithms.registry import KINDS, kind_name, kind_of_file
from runner.identity.definitions import BUILDER, OBJECTIVE, Definition
from runner.plan.grids.space import Space
from runner.plan.own_code.entry_code import EntryCode
from runner.plan.own_code.installed import is_under_development, packages_behind
from runner.plan.own_code.signatures import problem_parameters
from runner.plan.sweep_file.document import Document
from runner.plan.sweep_file.lines import Key
from runner.plan.sweep_file.objective import Objective
from runner.plan.sweep_file.spec import GridKeys, NoiseKeys, ProblemEntry
from runner.plan.sweep_file.tables import split_keys
from runner.usercode.objects import name_of

OWN_CODE = "own code"
"""Stands for the name of a kind where an entry names the user's function or object."""


class Template(NamedTuple):
    """An entry's problems of one `kind`: the `definition` that they share, and their settings."""

    kind: str
    definition: Definition
    space: Space

    @property
    def has_unknown_format(self) -> bool:
        """Whether we do not read such files ourselves, and so do not know their extensions."""
        return self.kind in (OWN_CODE, "opaque")


class _FoundKind(NamedTuple):
    """A kind's definition and parameters, and the entry's keys that are left to be parameters."""

    definition: Definition
    parameters: Parameters
    given: dict[str, Any]


def kind_of(
    entry: ProblemEntry, path: Path | None, document: Document, place: tuple[Key, ...]
) -> str:
    """Return the name of the kind that the entry gives, or else of the one that its file is.

    `place` leads to the entry in the `document`, for errors.
    """
    if entry.kind is not None:
        with document.at(*place, "kind"):
            return OWN_CODE if is_reference(entry.kind) else kind_name(entry.kind)
    with document.at(*place):
        if path is None:
            raise InputError(f"a problem needs a file or a kind.{_misspelling_hints(entry)}")
        with located(path):
            return kind_of_file(path, entry.parameters)


def _misspelling_hints(entry: ProblemEntry) -> str:
    hints = ""
    for key in entry.parameters:
        suggestion = suggest(key, ["file", "kind"])
        if suggestion.startswith("Did you mean"):
            hints += f" '{key}': {suggestion}"
    return hints


def make_template(
    entry: ProblemEntry, kind: str, code: EntryCode, document: Document, place: tuple[Key, ...]
) -> Template:
    """Check the entry's keys against one of its kinds, and return the template.

    `code` collects any code of the user's. `place` leads to the entry in the `document`.
    """
    with document.at(*place):
        found = _own_kind(entry, code) if kind == OWN_CODE else _installed_kind(entry, kind, code)
        parameters = found.parameters
        noise, given = split_keys(NoiseKeys, found.given, parameters.accepts)
    definition = found.definition | noise.model_dump(exclude_none=True)
    if noise.noisy and definition["kind"] == OBJECTIVE and "rng" not in given:
        parameters.declared.pop("rng", None)  # the worker supplies it
    if not parameters.open:  # with **kwargs, any key is a parameter
        known = [*parameters.declared, *ProblemEntry.model_fields, *GridKeys.model_fields, "noisy"]
        if kind == OWN_CODE:
            known.append("files")
        for key in given:
            with document.at(*place, key):
                choose(key, known, "key or parameter")
    space = Space(parameters, given, None, document, place)
    with document.at(*place, "exclude"):
        # Only a solver's formulas may use features, so each of these has an unknown name.
        for formula in space.conditions.by_problem:
            formula.check(parameters.declared, "parameter")
    return Template(kind, definition, space)


def _installed_kind(entry: ProblemEntry, name: str, code: EntryCode) -> _FoundKind:
    """Find a built-in kind, or one from a plugin."""
    kind = KINDS[name]
    if kind.extensions and not entry.file:
        raise InputError(f"'{name}' needs a file")
    if entry.file and not kind.extensions:
        raise InputError(f"'{name}' takes no file")
    definition = {"kind": name, "version": kind.version, "packages": packages_behind(kind.build)}
    given = entry.parameters
    plugin = KINDS.reference(name)
    if is_under_development(plugin):
        code.add("main", plugin)
        given = code.take_files_key(given, kind.parameters)
        definition |= code.definition()
    return _FoundKind(definition, kind.parameters, given)


def _own_kind(entry: ProblemEntry, code: EntryCode) -> _FoundKind:
    """Find the user's own: an objective with bounds, a function that builds a problem, or a problem."""
    name = name_of(entry.kind)
    main = code.add("main", entry.kind)
    objective = Objective.of(entry.parameters)
    # An objective's first argument is a point, and a builder's is the path of any file.
    leading = 1 if objective or entry.file else 0
    parameters: Parameters | None = problem_parameters(main, name, leading)
    if parameters is None:
        if entry.file:
            raise InputError(f"{name} is a problem already, so it takes no file")
        parameters = Parameters(lambda: None, leading=0)
    elif objective:
        return _own_objective(entry, objective, parameters, code)
    given = code.take_files_key(entry.parameters, parameters)
    if missing := parameters.missing(given):
        raise InputError(
            f"{name} needs bounds if it is an objective, such as bounds = [[-5, 5], [0, 1]]"
            f" (on the command line, -p 'bounds=[[-5,5],[0,1]]'); or else a value for {', '.join(missing)}"
        )
    return _FoundKind({"kind": BUILDER} | code.definition(), parameters, given)


def _own_objective(
    entry: ProblemEntry, objective: Objective, parameters: Parameters, code: EntryCode
) -> _FoundKind:
    if entry.file:
        raise InputError("an objective with bounds takes no file")
    for role, function in objective.other_functions(entry.kind).items():
        # This raises unless the function takes a point.
        problem_parameters(code.add(role, function), name_of(function), leading=1)
    given = code.take_files_key(objective.parameters, parameters)
    definition = {"kind": OBJECTIVE, "options": objective.options()} | code.definition()
    return _FoundKind(definition, parameters, given)
