"""A sweep file as plain data, and the way back from a key to its line.

Reading a `Document` is the first step of planning; `spec.py` then checks its structure. Later steps
do their work inside `document.at(...)`, so that every error says where in the file it comes from.
"""

import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from algorithms.core.errors import InputError, located
from algorithms.reading.text import decode, encoding_of, read_bytes
from runner.plan.sweep_file.dictionaries import as_file_data, as_text
from runner.plan.sweep_file.lines import Key, toml_line, yaml_line
from runner.plan.sweep_file.syntax import parse_toml, parse_yaml

log = logging.getLogger("runner")

SpecLike = str | os.PathLike[str] | Mapping[str, Any]
"""The path of a sweep file, or the same structure as a dictionary."""


@dataclass(frozen=True)
class Document:
    """A sweep as the user wrote it, parsed but not yet checked.

    Attributes:
        data: Its tables and values, as dictionaries and lists.
        text: The file's text; for a dictionary, JSON that describes it.
        path: The file; None for a dictionary.
        first_solver: The index that the first solver entry of `data` has in the file. It is 0
            unless one entry has been cut out to be tried alone.
    """

    data: Any
    text: str
    path: Path | None = None
    first_solver: int = 0

    @classmethod
    def of(cls, spec: SpecLike) -> "Document":
        """Read a sweep file or take in a dictionary. Raises InputError if a file cannot be parsed."""
        if isinstance(spec, Mapping):
            data = as_file_data(spec)
            return cls(data, as_text(data))
        path = Path(spec).expanduser()
        with located(path):
            if path.suffix.lower() != ".toml" and not _is_yaml(path):
                raise InputError(
                    "a sweep file ends in .toml or .yaml. For an instance, use --problem."
                )
            text = _read_text(path)
            data = parse_yaml(text) if _is_yaml(path) else parse_toml(text)
        return cls(data, text, path)

    @property
    def folder(self) -> Path:
        """The folder that relative paths start from: the file's, or else the working folder."""
        return self.path.parent if self.path else Path()

    def place(self, *keys: Key) -> str:
        """Return where `keys` lead, in words such as `s.toml, line 13, solvers[1].name`."""
        if keys[:2] == ("solvers", 0):
            keys = ("solvers", self.first_solver, *keys[2:])
        steps = (f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        dotted = "".join(steps).lstrip(".")
        if not self.path:
            return dotted or "the sweep"
        parts = [str(self.path)]
        find_line = yaml_line if _is_yaml(self.path) else toml_line
        if line := find_line(self.text, keys):
            parts.append(f"line {line}")
        if dotted:
            parts.append(dotted)
        return ", ".join(parts)

    @contextmanager
    def at(self, *keys: Key) -> Iterator[None]:
        """Put the place that `keys` lead to in front of any InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.place(*keys)}: {error}") from None


def _is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml", ".json")  # JSON is YAML too


def _read_text(path: Path) -> str:
    content = read_bytes(path)
    text = decode(content)
    encoding = encoding_of(content)
    if not encoding.startswith("utf"):
        log.warning("%s is not UTF-8; it was read as %s.", path, encoding)
    # Text pasted from a web page may have no-break spaces round its keys.
    return re.sub(r"(?m)^[\w\s-]*[=:]?\s*", lambda key: key[0].replace("\xa0", " "), text)
