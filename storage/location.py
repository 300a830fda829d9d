"""From a path or URL to the backend that serves it."""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from storage.backend import Backend
from storage.errors import StoreError
from storage.sqlite import SQLite

Location = str | os.PathLike[str] | None


def resolve(location: Location) -> str:
    return os.fspath(location or os.environ.get("RUNNER_DB") or "results.db").strip()


def is_server(location: Location) -> bool:
    text = resolve(location)
    return "://" in text and not text.lower().startswith("sqlite")


def backend_for(location: Location, create: bool) -> Backend:
    text = resolve(location)
    if "://" not in text:
        if re.search(r"^postgres.*:.*@|password=", text, re.IGNORECASE):
            raise StoreError("write a Postgres address as postgresql://USER:PASSWORD@HOST/DATABASE")
        return SQLite(_file(text), create)
    url = _parse(text)
    scheme = url.get_backend_name().lower()
    if scheme == "sqlite":
        return SQLite(_file(url.database or ":memory:"), create)
    if scheme not in ("postgres", "postgresql"):
        raise StoreError(f"'{scheme}' databases are not supported; use SQLite or Postgres")
    try:
        from storage.postgres import Postgres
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


def _parse(text: str) -> URL:
    # Unescaped, the rest of a password after an @ would be taken for the host, and shown.
    if match := re.fullmatch(r"(\w[\w+]*://[^:/@]*:)([^?]*)(@.*)", text, re.DOTALL):
        text = match[1] + quote(unquote(match[2]), safe="") + match[3]
    try:
        return make_url(text)
    except (ArgumentError, ValueError):
        raise StoreError(
            "the database URL is malformed; write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE"
        ) from None
