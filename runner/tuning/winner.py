"""Writes a tuning's winner as a sweep file, ready for `runner sweep`.

It is the tuned sweep without its [tune] table. Only the winner's solver entry is left, and that has
single values in place of its lists and ranges.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w
from pydantic_core import PydanticSerializationError

from algorithms.core.errors import InputError
from algorithms.core.parameters import literals
from algorithms.references import is_file_reference
from runner.analysis.files import writing
from runner.plan.grids.space import is_single_value
from runner.plan.plan import Plan
from runner.plan.solvers.group import SolverGroup
from runner.plan.sweep_file.files import find_files
from runner.plan.sweep_file.tables import as_list

_HEADER = "# Written by runner tune.\n"
_PATH_KEYS = ("file", "best_known", "files", "command")
_UNSET_IF_NONE = ("gradient", "noisy")
"""Keys of ours, for which None is no value but the same as leaving them out."""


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


def write_winner(
    plan: Plan, group: SolverGroup, tuned: Sequence[str], setting: Mapping[str, Any], path: Path
) -> None:
    """Write the plan's sweep to `path`, with only the entry of `group`.

    The parameters that were `tuned` get their values from the winner's `setting`.
    """
    spec = _spec_as_toml_data(plan)
    entry = spec["solvers"][plan.solvers.index(group)]
    spec["name"] = f"{plan.name}-tuned"
    spec["solvers"] = [_with_tuned_values(entry, group, tuned, setting)]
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


def _spec_as_toml_data(plan: Plan) -> dict[str, Any]:
    """Return what the sweep sets, without its [tune] table and without None, which TOML lacks."""
    spec = plan.spec.model_dump(
        mode="json", exclude_unset=True, exclude_none=True, exclude={"tune"}
    )
    entries = [*plan.spec.problems, *plan.spec.solvers]
    for entry, table in zip(entries, [*spec["problems"], *spec["solvers"]], strict=True):
        as_json = entry.model_dump(mode="json")
        for key in entry.parameters:
            if as_json[key] is not None or key.lower() not in _UNSET_IF_NONE:
                table[key] = _parameter_without_none(as_json[key])
    return spec


def _parameter_without_none(written: Any) -> Any:
    """Rewrite an axis or a single value. A range, or a table of ours, stays as it is."""
    if written is None:
        return {"value": _value_without_none(None)}
    if is_single_value(written):
        return {key: _value_without_none(value) for key, value in written.items()}
    if isinstance(written, list):
        return [_value_without_none(value) for value in written]
    return written


def _value_without_none(value: Any) -> Any:
    """Spell a value that holds None as Python would, in the form that parameters are stored in."""
    return {literals.TAG: literals.spell(value)} if _holds_none(value) else value


def _holds_none(value: Any) -> bool:
    if isinstance(value, dict):
        return any(_holds_none(item) for item in value.values())
    if isinstance(value, list):
        return any(_holds_none(item) for item in value)
    return value is None


def _with_tuned_values(
    entry: dict[str, Any], group: SolverGroup, tuned: Sequence[str], setting: Mapping[str, Any]
) -> dict[str, Any]:
    result = {}
    for key, value in entry.items():
        is_tuned = group.parameters.accepts(key) and group.parameters.find(key).name in tuned
        if key != "sampling" and not is_tuned:
            result[key] = value
    for name in tuned:
        if name not in setting:  # only_if has left it unset
            continue
        value = setting[name]
        if value is None and group.parameters.find(name).stored_default is None:
            continue
        if value is None or isinstance(value, list | dict):
            # Marked as one value, or it would be read as an axis or a range.
            result[name] = {"value": _value_without_none(value)}
        else:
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
