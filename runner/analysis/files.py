"""The checks around writing any file that a user asks for with `-o`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from algorithms.core.errors import InputError

_SQLITE_HEADER = b"SQLite format 3"


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Make the file's folder, refuse to overwrite a database, and turn an OSError into an InputError."""
    try:
        if path.is_file():
            with path.open("rb") as existing:
                if existing.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER:
                    raise InputError(f"{path} is a database; it will not be overwritten")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield path
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
