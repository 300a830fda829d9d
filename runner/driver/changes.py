"""Says what has changed since a sweep was last stored, and so why it has runs to make.

It compares the plan with the stored sweep of the same name. Problems are matched by name and solvers
by label. A *definition* is the dictionary from which one of those is built, and it names each of its
files by a digest. What is said here is only an explanation: runs' ids decide what is run.
"""

import ast
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from algorithms.references import source_text
from runner.caveats import listed
from runner.identity.definitions import Definition, Fetch, identity
from runner.plan.plan import Plan
from storage import earlier, queries
from storage.earlier import EarlierSweep
from storage.records import to_json
from storage.store import Store

_MAX_SETTINGS = 10_000
"""Parameters are not compared in a sweep with so many configurations."""
_MAX_LINES = 8
_PLAIN_VALUES = {
    "version": "its version",
    "name": "the solver's name",
    "kind": "its kind",
    "noisy": "noisy",
    "seed": "the seed that it is built with",
    "reading": "the way that its file is read",
    "command": "its command",
    "patterns": "pattern",
    "first_index": "first_index",
    "exit_codes": "exit_codes",
    "meanings": "exit_codes",
    "log_limit": "log_limit",
    "keep": "keep",
}
"""The keys of a definition that hold one value, and what to call each."""
_TABLES_OF_VALUES = {"params": "the parameter ", "options": "", "listed": "the feature "}
"""The keys that hold values by name, and what to put before such a name."""

_Changes = Iterator[tuple[str, str]]
"""The name of a problem or solver, with one thing that has changed about it."""


def changes(store: Store, plan: Plan) -> list[str]:
    """Return a line for each change. Call it before the plan replaces the stored sweep."""
    stored = earlier.sweep_named(store, plan.name, _MAX_SETTINGS)
    if not stored or stored.plan == plan.record.plan:
        return []

    def fetch(digest: str) -> bytes:
        try:
            return plan.assets.fetch(digest)
        except KeyError:
            return queries.file(store, digest)

    names_by_change = defaultdict(list)  # so that a change to a shared file is said once
    for name, change in chain(_in_definitions(stored, plan, fetch), _in_settings(stored, plan)):
        names_by_change[change].append(name)
    lines = [f"{_few(names)}: {change}" for change, names in names_by_change.items()]
    lines += _changed_values("the budget's ", stored.budget, json.loads(plan.record.budget))
    if len(lines) > _MAX_LINES:
        return [*lines[:_MAX_LINES], f"and {len(lines) - _MAX_LINES} more"]
    return lines


def _in_definitions(stored: EarlierSweep, plan: Plan, fetch: Fetch) -> _Changes:
    problems = [(p.name, stored.problems.get(p.name), p.definition) for p in plan.problems]
    solvers = [(s.label, stored.solvers.get(s.label), s.record.definition) for s in plan.solvers]
    for name, old, new_json in problems + solvers:
        new = json.loads(new_json)
        if old is not None and identity(old) != identity(new):
            distinct_changes = dict.fromkeys(_changed_parts(old, new, fetch))
            for change in distinct_changes:
                yield name, change


def _in_settings(stored: EarlierSweep, plan: Plan) -> _Changes:
    if sum(map(len, stored.settings.values())) >= _MAX_SETTINGS:
        return  # only some were read, so an old value could pass for a new one
    for solver in plan.solvers:
        if old := stored.settings.get(solver.label):
            for change in _new_parameter_values(old, solver.space):
                yield solver.label, change


def _changed_parts(old: Definition, new: Definition, fetch: Fetch) -> Iterator[str]:
    for key, wording in _PLAIN_VALUES.items():
        if old.get(key) != new.get(key):
            yield _from_to(wording, old.get(key), new.get(key))
    for key, prefix in _TABLES_OF_VALUES.items():
        yield from _changed_values(prefix, old.get(key, {}), new.get(key, {}))
    yield from _changed_files(_files(old), _files(new), fetch)
    for role, code in new.get("code", {}).items():
        yield from _changed_code(old.get("code", {}).get(role, {}), code)


def _changed_values(prefix: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    names = [name for name in sorted({*old, *new}) if old.get(name) != new.get(name)]
    return [_from_to(prefix + name, old.get(name), new.get(name)) for name in names]


def _changed_files(old: dict[str, str], new: dict[str, str], fetch: Fetch) -> Iterator[str]:
    for name in sorted({*old, *new}):
        if name not in old:
            yield f"{name} is now among its files"
        elif name not in new:
            yield f"{name} is no longer among its files"
        elif old[name] != new[name]:
            edited = _edited_names(old[name], new[name], fetch) if name.endswith(".py") else []
            yield _has_changed(name, edited)


def _changed_code(old: Definition, new: Definition) -> Iterator[str]:
    """Compare two pieces of code: each is a function named in a file, or a Python object."""
    if old.get("function") != new.get("function"):
        yield _from_to("the function", old.get("function"), new.get("function"))
    if "object" in new and old.get("object") != new["object"]:
        old_parts = old.get("parts")  # the digests of the variables that the object uses
        edited = []
        if old_parts:
            new_parts = new.get("parts", {})
            edited = [name for name in new_parts if name and old_parts.get(name) != new_parts[name]]
        yield _has_changed(new["called"], edited)


def _new_parameter_values(
    old: list[dict[str, Any]], new: Iterable[dict[str, Any]]
) -> Iterator[str]:
    """Name the values that a solver's parameters take in the `new` settings, but not in the `old`."""
    settings = list(islice(new, _MAX_SETTINGS))
    for name in sorted({name for setting in settings for name in setting}):
        before = dict.fromkeys(to_json(setting.get(name)) for setting in old)
        now = dict.fromkeys(to_json(setting.get(name)) for setting in settings)
        added = [value[:40] for value in now if value not in before]
        if added:
            yield f"the parameter {name} now takes {_few(added)} (it took {_few(list(before))})"


def _files(definition: Definition) -> dict[str, str]:
    """Return the digest of each file that it depends on, by the name that the user knows."""
    files = {**definition.get("files", {}), **definition.get("libraries", {})}
    files.update(definition.get("data", ()))
    if "file" in definition:
        files[definition["filename"]] = definition["file"]
    for code in definition.get("code", {}).values():
        files.update(code.get("siblings", {}))
        if "main" in code:
            files[code["entry"]] = code["main"]
        for module, digest in code.get("modules", {}).items():
            files[_path_in_package(module, Path(code["places"][module]))] = digest
    return files


def _path_in_package(module: str, path: Path) -> str:
    """Return the end of the module's `path`: `a/b.py` or `a/b/__init__.py` for the module `a.b`."""
    length = len(module.split("."))
    if path.stem == "__init__":
        length += 1
    return "/".join(path.parts[-length:])


def _edited_names(old_digest: str, new_digest: str, fetch: Fetch) -> list[str]:
    """Return the functions and classes that differ between two versions of a Python file."""
    try:
        before = _functions_and_classes(fetch(old_digest))
        now = _functions_and_classes(fetch(new_digest))
    except (SyntaxError, TypeError, ValueError):  # it does not parse, or the store lacks it
        return []
    return [name for name in now | before if before.get(name) != now.get(name)]


def _functions_and_classes(source: bytes) -> dict[str, str]:
    """Return the syntax tree of each, by name, as text that ignores comments and layout."""
    statements = ast.parse(source_text(source)).body
    return {node.name: ast.dump(node) for node in statements if hasattr(node, "name")}


def _has_changed(name: str, edited_parts: Sequence[str]) -> str:
    if edited_parts:
        return f"{name} has changed (see {_few(edited_parts)})"
    return f"{name} has changed"


def _from_to(what: str, old: Any, new: Any) -> str:
    return f"{what} was {_shown(old)} and is now {_shown(new)}"


def _shown(value: Any) -> str:
    return "not set" if value is None else to_json(value)[:60]


def _few(names: Sequence[str]) -> str:
    return listed(names, most=3)
