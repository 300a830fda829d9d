"""The files that a plan refers to."""

from collections.abc import Iterator
from pathlib import Path

from algorithms.core.errors import InputError, located
from algorithms.reading.text import read_bytes
from algorithms.usercode.importer import source_text
from algorithms.usercode.source import Source
from runner.identity.definitions import Definition, describe_code, digest


class Assets:
    """Code is kept in memory. Instances may be large, so they are read again when needed."""

    def __init__(self) -> None:
        self._found: dict[str, bytes | Path] = {}

    def add_file(self, path: Path) -> str:
        with located(path):
            key = digest(read_bytes(path))
        self._found.setdefault(key, path)
        return key

    def add_code(self, source: Source) -> Definition:
        self._found.update({digest(content): content for content in source.files.values()})
        return describe_code(source)

    def fetch(self, key: str) -> bytes:
        found = self._found[key]
        if isinstance(found, bytes):
            return found
        with located(found):
            if digest(content := read_bytes(found)) != key:
                raise InputError("the file changed while the sweep was being planned")
        return content

    def __iter__(self) -> Iterator[tuple[str, bytes]]:
        return ((key, self.fetch(key)) for key in self._found)


def listing(*code: Source) -> str | None:
    """The user's files as one text, for provenance."""
    files = {name: content for source in code for name, content in source.files.items()}
    return "\n".join(f"# {name}\n{source_text(text)}" for name, text in files.items()) or None
