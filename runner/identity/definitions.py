"""Problems and solvers as data: enough to identify one, and to rebuild it on another machine.

A definition is a JSON object that names its files by digest.
"""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any

from algorithms.usercode.source import Source
from storage.records import to_json

Definition = dict[str, Any]
Fetch = Callable[[str], bytes]
"""A file's content from its digest."""

OBJECTIVE, BUILDER = "objective", "builder"
_WHEREABOUTS = ("folder", "entry", "filename", "origin")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def short_key(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def identity(definition: Definition) -> str:
    """A key that depends on content alone, not on where files are or what they are called."""
    content = {key: value for key, value in definition.items() if key not in _WHEREABOUTS}
    if "code" in content:
        content["code"] = {role: identity(code) for role, code in content["code"].items()}
    return short_key(to_json(content))


def describe_code(source: Source) -> Definition:
    return {
        "folder": str(source.folder),
        "entry": source.entry,
        "function": source.function,
        "main": digest(source.files[source.entry]),
        "siblings": {name: digest(c) for name, c in source.files.items() if name != source.entry},
    }


def digests(definition: Definition) -> Iterator[str]:
    if "file" in definition:
        yield definition["file"]
    yield from definition.get("files", {}).values()
    for code in definition.get("code", {}).values():
        yield code["main"]
        yield from code["siblings"].values()
