"""Turns a store's location, which is a path or a URL, into the backend that serves it.

A location may hold a password, so no message here repeats it.
"""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from storage.backends.base import Backend
from storage.backends.sqlite import SQLite
from storage.errors import StoreError

Location = str | os.PathLike[str] | None
"""A SQLite file or a database's URL. None stands for RUNNER_DB, or else results.db."""

_MISTYPED_URL = re.compile(r"^postgres.*:.*@|password=", re.IGNORECASE)
"""Such a text, if taken for a path, would put a password in a file's name."""
_URL_WITH_PASSWORD = re.compile(
    r"(?P<before>\w[\w+]*://[^:/@]*:)(?P<password>[^?]*)(?P<after>@.*)", re.DOTALL
)


def resolve(location: Location) -> str:
    """Return the location as text, with the default filled in."""
    return os.fspath(location or os.environ.get("RUNNER_DB") or "results.db").strip()


def is_server(location: Location) -> bool:
    """Return whether the location is a database server, and not a file."""
    text = resolve(location)
    return "://" in text and not text.lower().startswith("sqlite")


def backend_for(location: Location, create: bool) -> Backend:
    """Return the backend for `location`. With `create`, a missing SQLite file is made."""
    text = resolve(location)
    if "://" not in text:
        if _MISTYPED_URL.search(text):
            raise StoreError("write a Postgres address as postgresql://USER:PASSWORD@HOST/DATABASE")
        return SQLite(_file(text), create)
    url = _parse_url(text)
    scheme = url.get_backend_name().lower()
    if scheme == "sqlite":
        return SQLite(_file(url.database or ":memory:"), create)
    if scheme not in ("postgres", "postgresql"):
        raise StoreError(f"'{scheme}' databases are not supported; use SQLite or Postgres")
    try:
        from storage.backends.postgres import Postgres
    except ImportError:
        raise StoreError(
            "Postgres needs the 'postgres' extra. "
            'In a checkout of solver-runner, run: pip install ".[postgres]"'
        ) from None
    return Postgres(url)


def _file(name: str) -> Path:
    if name == ":memory:":
        raise StoreError("an in-memory store would lose every result; give a file")
    return Path(name)


def _parse_url(text: str) -> URL:
    # Unescaped, the rest of a password after an @ would be taken for the host, and shown.
    if match := _URL_WITH_PASSWORD.fullmatch(text):
        escaped = quote(unquote(match["password"]), safe="")
        text = match["before"] + escaped + match["after"]
    try:
        return make_url(text)
    except (ArgumentError, ValueError):
        raise StoreError(
            "the database URL is malformed; write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE"
        ) from None
