"""Writes a tuning's winner as a sweep file, ready for `runner sweep`.

It is the tuned sweep without its [tune] table. Only the winner's solver entry is left, and that has
single values in place of its lists and ranges.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic_core import PydanticSerializationError

from algorithms.core.errors import InputError
from algorithms.references import is_file_reference
from runner.analysis.files import writing
from runner.plan.plan import Plan
from runner.plan.solvers.group import SolverGroup
from runner.plan.sweep_file.files import find_files
from runner.plan.sweep_file.tables import as_list

_HEADER = "# Written by runner tune.\n"
_PATH_KEYS = ("file", "best_known", "files", "command")


def winner_path(plan: Plan, output: str | os.PathLike[str] | None) -> Path | None:
    """Return `output`, or else a path beside the sweep file; None if there is neither."""
    if output:
        return Path(output).expanduser()
    source = plan.document.path
    return source.with_name(f"{source.stem}-tuned.toml") if source else None


def check_writable(plan: Plan, path: Path) -> None:
    """Raise InputError, before any run, if the winner could not be written to this path."""
    try:
        plan.spec.model_dump(mode="json")
    except PydanticSerializationError:
        raise InputError(
            "a sweep file cannot hold Python objects. Leave out `output`: the report has the winner."
        ) from None
    if path.suffix.lower() != ".toml":
        raise InputError(f"the winner is written as TOML, so {path} should end in .toml")
    with writing(path):
        if path.exists() and not path.read_bytes().startswith(_HEADER.encode()):
            raise InputError(
                f"{path} exists and was not written by a tuning. Give -o another name."
            )


def write_winner(plan: Plan, group: SolverGroup, tuned: Mapping[str, Any], path: Path) -> None:
    """Write the plan's sweep to `path`, with only the entry of `group` and its `tuned` values."""
    spec = plan.spec.model_dump(
        mode="json", exclude_unset=True, exclude_none=True, exclude={"tune"}
    )
    entry = spec["solvers"][plan.solvers.index(group)]
    spec["name"] = f"{plan.name}-tuned"
    spec["solvers"] = [_with_tuned_values(entry, group, tuned)]
    old_folder, new_folder = plan.document.folder, path.parent
    if old_folder.resolve() != new_folder.resolve():
        for table in (*spec["problems"], *spec["solvers"]):
            for key, value in table.items():
                may_be_path = key.lower() in _PATH_KEYS
                items = [
                    _moved(item, may_be_path, old_folder, new_folder) for item in as_list(value)
                ]
                table[key] = items if isinstance(value, list) else items[0]
    with writing(path):
        path.write_text(_HEADER + tomli_w.dumps(spec), encoding="utf-8")


def _with_tuned_values(
    entry: dict[str, Any], group: SolverGroup, tuned: Mapping[str, Any]
) -> dict[str, Any]:
    result = {}
    for key, value in entry.items():
        is_tuned = group.parameters.accepts(key) and group.parameters.find(key).name in tuned
        if key != "sampling" and not is_tuned:
            result[key] = value
    for name, value in tuned.items():
        if isinstance(value, list | dict):
            result[name] = {"value": value}  # or it would be read as an axis or a range
        elif value is not None:
            result[name] = value
    return result


def _moved(value: Any, may_be_path: bool, old_folder: Path, new_folder: Path) -> Any:
    """Return a relative path as it is seen from the new folder, and any other value as it is.

    `my.py:f` always has a path. Other text is one only under a key that `may_be_path`, and only if
    it names a file.
    """
    if may_be_path and isinstance(value, dict) and "file" in value:
        return value | {"file": _moved(value["file"], True, old_folder, new_folder)}
    if not isinstance(value, str) or value.startswith(("/", "~")):
        return value
    if is_file_reference(value) or (may_be_path and _names_files(value, old_folder)):
        return os.path.join(os.path.relpath(old_folder.resolve(), new_folder.resolve()), value)
    return value


def _names_files(pattern: str, folder: Path) -> bool:
    try:
        return bool(find_files(pattern, folder))
    except InputError:
        return False
