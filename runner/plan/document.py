"""A sweep file as plain data, and the way back from a key to its line."""

import json
import logging
import math
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML, MappingNode, SequenceNode, YAMLError
from ruamel.yaml.constructor import SafeConstructor

from algorithms import Problem
from algorithms.core.errors import InputError, located
from algorithms.core.parameters.literals import PathText
from algorithms.reading.text import decode, encoding_of, read_bytes
from runner.usercode.objects import name_of

log = logging.getLogger("runner")

SpecLike = str | os.PathLike[str] | Mapping[str, Any]
Key = str | int
_YAML = (".yaml", ".yml", ".json")


@dataclass(frozen=True)
class Document:
    data: Any
    text: str
    path: Path | None = None
    first_solver: int = 0
    """The place in the file of the first solver entry in `data`."""

    @classmethod
    def of(cls, spec: SpecLike) -> "Document":
        if isinstance(spec, Mapping):
            data = _plain(spec)
            return cls(data, json.dumps(_shown(data), indent=2))
        path = Path(spec).expanduser()
        with located(path):
            if path.suffix.lower() not in (".toml", *_YAML):
                raise InputError(
                    "a sweep file ends in .toml or .yaml. For an instance, use --problem."
                )
            content = read_bytes(path)
            text = decode(content)
            if not (encoding := encoding_of(content)).startswith("utf"):
                log.warning("%s is not UTF-8; it was read as %s.", path, encoding)
            parse = parse_yaml if path.suffix.lower() in _YAML else _parse_toml
            # Text pasted from a web page may have no-break spaces round its keys.
            text = re.sub(r"(?m)^[\w\s-]*[=:]?\s*", lambda m: m[0].replace("\xa0", " "), text)
            return cls(parse(text), text, path)

    @property
    def folder(self) -> Path:
        """What relative paths start from."""
        return self.path.parent if self.path else Path()

    def place(self, *keys: Key) -> str:
        if keys[:2] == ("solvers", 0):
            keys = ("solvers", self.first_solver, *keys[2:])
        dotted = "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in keys).lstrip(".")
        if not self.path:
            return dotted or "the sweep"
        find = _yaml_line if self.path.suffix.lower() in _YAML else _toml_line
        line = find(self.text, keys)
        return ", ".join(filter(None, [str(self.path), f"line {line}" if line else "", dotted]))

    @contextmanager
    def at(self, *keys: Key) -> Iterator[None]:
        """Say where in the file any InputError raised inside comes from."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.place(*keys)}: {error}") from None


class _DatesAreWords(SafeConstructor):
    pass


_DatesAreWords.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)
_DatesAreWords.add_constructor(
    "tag:yaml.org,2002:float",
    lambda self, node: _float(node.value, self.construct_yaml_float(node)),
)


def _yaml() -> YAML:
    # YAML 1.2, in which 1e-3 and 010 are decimal numbers and `no` is a word.
    reader = YAML(typ="safe", pure=True)
    reader.Constructor = _DatesAreWords
    return reader


def _untabbed(text: str) -> str:
    return re.sub(r"(?m)^\s+", lambda indent: indent[0].expandtabs(2), text).replace("\t", " ")


def parse_yaml(text: str) -> Any:
    try:
        return _yaml().load(_untabbed(text))
    except InputError:
        raise
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        raise InputError(f"{place}not valid YAML: {getattr(error, 'problem', error)}") from None


def _parse_toml(text: str) -> Any:
    try:
        return tomllib.loads(text, parse_float=lambda word: _float(word, float(word)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = ""
        if "Invalid value" in str(error):
            hint = " Put text in straight quotes, and write true, false and 0.5 just so."
        elif "\\" in str(error) or "hex value" in str(error):
            hint = " Write paths with / rather than \\."
        raise InputError(f"not valid TOML: {error}.{hint}") from None


def _yaml_line(text: str, keys: tuple[Key, ...]) -> int | None:
    node, line = _yaml().compose(_untabbed(text)), None
    for key in keys:
        if isinstance(node, SequenceNode) and isinstance(key, int):
            node = marked = node.value[key]
        elif isinstance(node, MappingNode) and isinstance(key, str):
            pairs = [pair for pair in node.value if str(pair[0].value).lower() == key.lower()]
            if not pairs:
                break
            marked, node = pairs[0]
        else:
            continue
        line = marked.start_mark.line + 1
    return line


def _toml_line(text: str, keys: tuple[Key, ...]) -> int | None:
    """tomllib keeps no positions, so look for each key after the one before."""
    position, found = 0, None
    for key, following in zip(keys, (*keys[1:], None), strict=False):
        if isinstance(key, int):
            continue
        name = rf"[\"']?{re.escape(key)}[\"']?"
        header = re.compile(rf"(?im)^[ \t]*\[+\s*{name}\s*\]")
        assignment = re.compile(rf"(?im)(?:^|[{{,.])[ \t]*{name}\s*[=.]")
        end = len(text)
        if found and (after := re.compile(r"(?m)^[ \t]*\[\[").search(text, found.end())):
            end = after.start()
        matches = list(header.finditer(text, position, end))
        matches = matches[following:] if isinstance(following, int) else matches
        if not (match := next(iter(matches), None) or assignment.search(text, position, end)):
            break
        position, found = match.start(), match
    return text.count("\n", 0, position) + 1 if found else None


def _plain(value: Any, depth: int = 0, verbatim: bool = False) -> Any:
    """The structure as a file would give it. A parameter's own values stay as they are."""
    if isinstance(value, os.PathLike):
        return PathText(os.fspath(value))
    if isinstance(value, np.generic):
        return value.item()
    if verbatim and type(value) in (list, tuple):
        return type(value)(_plain(item, depth, verbatim) for item in value)
    if verbatim and type(value) is dict:
        return {key: _plain(item, depth, verbatim) for key, item in value.items()}
    if verbatim:
        return value
    if isinstance(value, Mapping):
        return {
            k: _plain(v, depth + 1, str(k).lower() == "value" and depth == 2)
            for k, v in value.items()
        }
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth, verbatim=depth > 1) for item in value]
    return value


def _shown(value: Any) -> Any:
    """For the record of a sweep that was given as a dictionary."""
    if isinstance(value, Mapping):
        return {str(key): _shown(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_shown, value))
    if isinstance(value, np.ndarray | np.generic):
        return _shown(value.tolist())
    if isinstance(value, int | float | str | None):
        return value
    return f"<{name_of(value)}>" if callable(value) or isinstance(value, Problem) else str(value)


def _float(text: str, value: float) -> float:
    """A hash such as 695e0514 looks like a number."""
    digits = re.sub(r"[eE].*|[^1-9]", "", text)
    if digits and (math.isinf(value) or value == 0):
        raise InputError(f"{text} is out of range as a number. If it is text, put it in quotes.")
    return value
