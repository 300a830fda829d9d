"""Says what has changed since a sweep was last stored, and so why it has runs to make."""

import ast
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from algorithms.references import source_text
from runner.caveats import listed
from runner.identity.definitions import Definition, Fetch, identity
from runner.plan.plan import Plan
from storage import earlier, queries
from storage.records import to_json
from storage.store import Store

_MAX_SETTINGS = 10_000
_MAX_LINES = 8
_few = partial(listed, most=3)
_KEYS = {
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
"""The plain values of a definition, and what to call them."""


def changes(store: Store, plan: Plan) -> list[str]:
    """A line for each change. Call it before the plan replaces the stored sweep of its name."""
    before = earlier.sweep_named(store, plan.name, _MAX_SETTINGS)
    if not before or before.plan == plan.record.plan:
        return []

    def fetch(digest: str) -> bytes:
        with suppress(KeyError):
            return plan.assets.fetch(digest)
        return queries.file(store, digest)

    owners: dict[str, list[str]] = {}
    now = [
        (problem.name, json.loads(problem.definition), before.problems) for problem in plan.problems
    ]
    now += [
        (group.label, json.loads(group.record.definition), before.solvers) for group in plan.solvers
    ]
    for name, definition, stored in now:
        if name in stored and identity(stored[name]) != identity(definition):
            for change in dict.fromkeys(_of_definition(stored[name], definition, fetch)):
                owners.setdefault(change, []).append(name)
    is_whole = sum(map(len, before.settings.values())) < _MAX_SETTINGS
    for group in plan.solvers if is_whole else ():
        for change in _of_settings(before.settings.get(group.label, []), group.space):
            owners.setdefault(change, []).append(group.label)
    lines = [f"{_few(names)}: {change}" for change, names in owners.items()]
    lines += _of_values("the budget's ", before.budget, json.loads(plan.record.budget))
    more = [f"and {len(lines) - _MAX_LINES} more"] if len(lines) > _MAX_LINES else []
    return [*lines[:_MAX_LINES], *more]


def _of_definition(old: Definition, new: Definition, fetch: Fetch) -> Iterator[str]:
    for key, called in _KEYS.items():
        if old.get(key) != new.get(key):
            yield _from_to(called, old.get(key), new.get(key))
    for key, prefix in (("params", "the parameter "), ("options", ""), ("listed", "the feature ")):
        yield from _of_values(prefix, old.get(key, {}), new.get(key, {}))
    old_files, new_files = _files(old), _files(new)
    for name in sorted(old_files.keys() | new_files.keys()):
        if name not in old_files or name not in new_files:
            yield f"{name} is {'now' if name in new_files else 'no longer'} among its files"
        elif old_files[name] != new_files[name]:
            edited = (
                _edited(old_files[name], new_files[name], fetch) if name.endswith(".py") else ""
            )
            yield f"{name} has changed{edited}"
    for role, code in new.get("code", {}).items():
        yield from _of_function(old.get("code", {}).get(role, {}), code)


def _of_function(old: Definition, new: Definition) -> Iterator[str]:
    if old.get("function") != new.get("function"):
        yield _from_to("the function", old.get("function"), new.get("function"))
    if "object" in new and old.get("object") != new["object"]:
        before, now = old.get("parts"), new.get("parts", {})
        names = [name for name in now if name and before and before.get(name) != now[name]]
        yield f"{new['called']} has changed" + (f" (see {_few(names)})" if names else "")


def _of_values(prefix: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    names = [name for name in sorted({*old, *new}) if old.get(name) != new.get(name)]
    return [_from_to(prefix + name, old.get(name), new.get(name)) for name in names]


def _of_settings(old: list[dict[str, Any]], new: Iterable[dict[str, Any]]) -> Iterator[str]:
    """The values that a solver's parameters have now, and did not have."""
    settings = list(islice(new, len(old) and _MAX_SETTINGS))
    for name in sorted({name for setting in settings for name in setting}):
        before = dict.fromkeys(to_json(setting.get(name)) for setting in old)
        values = dict.fromkeys(to_json(setting.get(name)) for setting in settings)
        if added := [value[:40] for value in values if value not in before]:
            yield f"the parameter {name} now takes {_few(added)} (it took {_few(list(before))})"


def _files(definition: Definition) -> dict[str, str]:
    """The digest of each file that it depends on, by the name that the user knows."""
    found = {**definition.get("files", {}), **definition.get("libraries", {})}
    found |= dict(definition.get("data", ()))
    if "file" in definition:
        found[definition["filename"]] = definition["file"]
    for code in definition.get("code", {}).values():
        found |= code.get("siblings", {})
        if "main" in code:
            found[code["entry"]] = code["main"]
        for module, digest in code.get("modules", {}).items():
            path = Path(code["places"][module])
            found["/".join(path.parts[-1 - module.count(".") - (path.stem == "__init__") :])] = (
                digest
            )
    return found


def _edited(old: str, new: str, fetch: Fetch) -> str:
    """The functions and classes that differ between two versions of a file, in brackets."""
    with suppress(SyntaxError, TypeError, ValueError):
        before, now = (
            {
                node.name: ast.dump(node)
                for node in ast.parse(source_text(fetch(digest))).body
                if hasattr(node, "name")
            }
            for digest in (old, new)
        )
        if names := [name for name in now | before if before.get(name) != now.get(name)]:
            return f" (see {_few(names)})"
    return ""


def _from_to(what: str, old: Any, new: Any) -> str:
    before, now = ("not set" if value is None else to_json(value)[:60] for value in (old, new))
    return f"{what} was {before} and is now {now}"
