"""Collects the files that a plan refers to, for the store to keep.

An asset is the content of an instance, a data file or a piece of code. Definitions name it by its
key, which is a digest of that content.
"""

from collections.abc import Iterator
from pathlib import Path

from algorithms.core.errors import InputError, located
from algorithms.reading.packing import MAX_FILE_BYTES
from algorithms.reading.text import read_bytes
from runner.identity.definitions import UNSENT, Definition, describe_code, digest, file_digest
from runner.usercode.source import Source


class Assets:
    """A plan's assets. Iterating yields each one's key and content.

    Code is kept in memory. Other files may be large, so they are read again when they are needed.
    """

    def __init__(self) -> None:
        self._by_key: dict[str, bytes | Path] = {}

    def __iter__(self) -> Iterator[tuple[str, bytes]]:
        return ((key, self.fetch(key)) for key in self._by_key)

    def add_file(self, path: Path) -> str:
        """Add a file, and return its key. Raises InputError if it cannot be read."""
        with located(path):
            key = digest(read_bytes(path))
        self._by_key.setdefault(key, path.absolute())
        return key

    def add_data(self, path: Path) -> str:
        """Add a file that the user's code opens, and return its key.

        A file that is too large to store is not added, and its key says so.
        """
        if path.stat().st_size > MAX_FILE_BYTES:
            return UNSENT + file_digest(path)
        return self.add_file(path)

    def add_code(self, source: Source, fingerprint: str | None = None) -> Definition:
        """Add a function's files, and return its description for a definition.

        If it is a pickled object, its `fingerprint` is the key of the pickle.
        """
        for file in source.named_files().values():
            self._by_key[digest(file.content)] = file.content
        if source.pickled and fingerprint:
            if len(source.pickled) > MAX_FILE_BYTES:
                mebibytes = MAX_FILE_BYTES // 2**20
                raise InputError(f"{source.function} holds over {mebibytes} MiB of data")
            self._by_key.setdefault(fingerprint, source.pickled)
        return describe_code(source, fingerprint)

    def fetch(self, key: str) -> bytes:
        """Return the content with this key. Raises InputError if its file has changed since."""
        asset = self._by_key[key]
        if isinstance(asset, bytes):
            return asset
        with located(asset):
            content = read_bytes(asset)
            if digest(content) != key:
                raise InputError("the file changed while the sweep was being planned")
        return content
