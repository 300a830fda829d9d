"""Problems and solvers as data: enough to identify one, and to rebuild it on another machine.

A definition is a JSON object. It names each file by the digest of its content, which the store holds.
Its "code" has an entry for each of the user's functions, by role: "main", "gradient" and so on.
Run ids are made from definitions, so nothing here may change how an existing one is spelt.
"""

import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from runner.usercode.source import File, Source
from storage.records import to_json

Definition = dict[str, Any]
Fetch = Callable[[str], bytes]
"""A file's content from its digest."""

OBJECTIVE = "objective"
"""The kind of a problem that is a user's function of a vector."""
BUILDER = "builder"
"""The kind of a problem that a user's function returns, or that was given as an object."""
_STORED_DEFAULTS = {"shortest-path": {"directed": True}}
"""What version 0.1 filled in for parameters that may now be left unset."""
_NOT_IN_IDENTITY = (
    *("folder", "entry", "filename", "origin", "places", "starts", "cwd", "base", "declared"),
    *("packages", "called", "listed", "libraries", "linked", "parts", "numbers"),
)
"""The keys that say where things were or what they were called, or that only explain changes."""
UNSENT = "unsent:"
"""Before the digest of a file that is too large to store."""


def digest(content: bytes) -> str:
    """Return the key under which a file with this content is stored."""
    return hashlib.sha256(content).hexdigest()


def file_digest(path: Path) -> str:
    """Return the digest of a file, without holding all of it in memory."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def short_key(text: str) -> str:
    """Return 20 hexadecimal digits that stand for the text."""
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def identity(definition: Definition) -> str:
    """Return a key that depends on content alone, not on where files are or what they are called."""
    content = {key: value for key, value in definition.items() if key not in _NOT_IN_IDENTITY}
    if former_defaults := _STORED_DEFAULTS.get(content.get("kind", "")):
        content["params"] = former_defaults | content["params"]
    if "code" in content:
        content["code"] = {role: identity(code) for role, code in content["code"].items()}
    return short_key(to_json(content))


def describe_code(source: Source, fingerprint: str | None = None) -> Definition:
    """Return the entry in a definition's "code" for a source.

    A pickled object is filed under its `fingerprint`, as its bytes differ from process to process.
    """
    code: Definition = {"folder": str(source.folder), "entry": source.entry}
    if fingerprint:
        code |= {"object": fingerprint, "called": source.function}
    elif source.files:
        others = {name: digest(c) for name, c in source.files.items() if name != source.entry}
        main = digest(source.files[source.entry])
        code |= {"function": source.function, "main": main, "siblings": others}
    else:
        code |= {"function": source.function, "module": source.entry}
    if source.modules:
        code["modules"] = {name: digest(file.content) for name, file in source.modules.items()}
        code["places"] = {name: str(file.path) for name, file in source.modules.items()}
    return code


def source_of(code: Definition, fetch: Fetch) -> Source:
    """Return the source that `describe_code` described, with its files fetched."""
    named = {code["entry"]: code["main"], **code["siblings"]} if "main" in code else {}
    modules = {
        name: File(Path(code["places"][name]), fetch(key))
        for name, key in code.get("modules", {}).items()
    }
    return Source(
        folder=Path(code["folder"]),
        entry=code["entry"],
        function=code.get("function") or code["called"],
        files={name: fetch(key) for name, key in named.items()},
        modules=modules,
        pickled=fetch(code["object"]) if "object" in code else None,
    )


def data_files(definition: Definition) -> dict[Path, str]:
    """Return the digest of each data file, by the path that it had when the sweep was planned."""
    pairs = zip(definition.get("places", ()), definition.get("data", ()), strict=True)
    return {Path(place): key for place, (_, key) in pairs}


def digests(definition: Definition) -> Iterator[str]:
    """Yield the digests of all the stored files that the definition needs."""
    if "file" in definition:
        yield definition["file"]
    yield from definition.get("files", {}).values()
    yield from (key for key in data_files(definition).values() if not key.startswith(UNSENT))
    for code in definition.get("code", {}).values():
        yield from (code[key] for key in ("main", "object") if key in code)
        yield from code.get("siblings", {}).values()
        yield from code.get("modules", {}).values()
