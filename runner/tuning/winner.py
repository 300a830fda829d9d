"""The winner as a sweep file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic_core import PydanticSerializationError

from algorithms.core.errors import InputError
from algorithms.references import is_file_reference
from runner.analysis.files import writing
from runner.plan.files import find_files
from runner.plan.plan import Plan
from runner.plan.solvers import SolverGroup
from runner.plan.tables import listed

_HEADER = "# Written by runner tune.\n"
_PATH_KEYS = ("file", "best_known", "files", "command")


def check_writable(plan: Plan, path: Path) -> None:
    """Refuse, before any run, if the winner could not be written to this path."""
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
    """Write the plan's spec with only this entry, and the tuned values in place of its ranges."""
    spec = plan.spec.model_dump(
        mode="json", exclude_unset=True, exclude_none=True, exclude={"tune"}
    )
    entry = spec["solvers"][plan.solvers.index(group)]
    find, accepts = group.parameters.find, group.parameters.accepts
    kept = {
        k: v
        for k, v in entry.items()
        if k != "sampling" and not (accepts(k) and find(k).name in tuned)
    }
    values = {
        k: {"value": v} if isinstance(v, list | dict) else v
        for k, v in tuned.items()
        if v is not None
    }
    spec |= {"name": f"{plan.name}-tuned", "solvers": [kept | values]}
    for table in (*spec["problems"], *spec["solvers"]):
        for key, value in table.items():
            moved = [
                _moved(item, key.lower() in _PATH_KEYS, plan.document.folder, path.parent)
                for item in listed(value)
            ]
            table[key] = moved if isinstance(value, list) else moved[0]
    with writing(path):
        path.write_text(_HEADER + tomli_w.dumps(spec), encoding="utf-8")


def _moved(value: Any, may_be_path: bool, old: Path, new: Path) -> Any:
    """A relative path as seen from the new folder; anything else as it is."""
    if may_be_path and isinstance(value, dict) and "file" in value:
        return value | {"file": _moved(value["file"], True, old, new)}
    if not isinstance(value, str) or old.resolve() == new.resolve() or value.startswith(("/", "~")):
        return value
    if not is_file_reference(value):
        try:
            if not (may_be_path and find_files(value, old)):
                return value
        except InputError:
            return value
    return os.path.join(os.path.relpath(old.resolve(), new.resolve()), value)
