"""Writing the files that users ask for."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from algorithms.core.errors import InputError


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Make the file's folder, refuse to overwrite a database, and turn an OSError into an InputError."""
    try:
        if path.is_file():
            with path.open("rb") as existing:
                if existing.read(15) == b"SQLite format 3":
                    raise InputError(f"{path} is a database; it will not be overwritten")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield path
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
