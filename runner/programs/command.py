"""A program's command: a list of arguments with {placeholders}. It never passes through a shell.

Doubled braces stand for plain ones.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from storage.records import to_json

OURS = ("instance", "seed", "seconds", "evaluations", "cpus")
"""The placeholders that the runner fills in."""
CHECKPOINT = "checkpoint"
"""The runner fills this one in too, unless the entry gives it values as a parameter."""
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{((?:problem\.)?[A-Za-z_]\w*)\}")


def placeholders(command: Sequence[str]) -> list[str]:
    """Return the names of the command's placeholders, each once and in order."""
    found = (name for argument in command for name in _PLACEHOLDER.findall(argument))
    return [name for name in dict.fromkeys(found) if name]


def parameter_names(command: Sequence[str]) -> list[str]:
    """Return the placeholders that neither we nor the problem fill in, which are the solver's parameters."""
    return [name for name in placeholders(command) if name not in OURS and "." not in name]


def fill(command: Sequence[str], values: Mapping[str, Any]) -> list[str]:
    """Return the command with each placeholder replaced by its value. A list is joined with commas."""

    def replace(match: re.Match[str]) -> str:
        return _spelled(values[match[1]]) if match[1] else match[0][0]

    return [_PLACEHOLDER.sub(replace, argument) for argument in command]


def _spelled(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_spelled, value))
    return value if isinstance(value, str) else to_json(value)
