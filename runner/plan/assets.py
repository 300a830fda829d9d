"""The files that a plan refers to."""

from collections.abc import Iterator
from pathlib import Path

from algorithms.core.errors import InputError, located
from algorithms.reading.packing import MAX_FILE_BYTES
from algorithms.reading.text import read_bytes
from runner.identity.definitions import UNSENT, Definition, describe_code, digest, file_digest
from runner.usercode.source import Source


class Assets:
    """Code is kept in memory. Instances may be large, so they are read again when needed."""

    def __init__(self) -> None:
        self._found: dict[str, bytes | Path] = {}

    def add_file(self, path: Path) -> str:
        with located(path):
            key = digest(read_bytes(path))
        self._found.setdefault(key, path.absolute())
        return key

    def add_data(self, path: Path) -> str:
        too_large = path.stat().st_size > MAX_FILE_BYTES
        return UNSENT + file_digest(path) if too_large else self.add_file(path)

    def add_code(self, source: Source, fingerprint: str | None = None) -> Definition:
        self._found.update({digest(f.content): f.content for f in source.named_files().values()})
        if source.pickled and fingerprint:
            if len(source.pickled) > MAX_FILE_BYTES:
                raise InputError(f"{source.function} holds over {MAX_FILE_BYTES >> 20} MiB of data")
            self._found.setdefault(fingerprint, source.pickled)
        return describe_code(source, fingerprint)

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
