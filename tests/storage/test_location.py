"""A store's location is a path or a URL, and no mistake in one shows its password."""

import os

import pytest

from storage.errors import StoreError
from storage.location import backend_for, is_server
from storage.store import Store


@pytest.mark.parametrize(
    ("location", "message"),
    [
        ("postgresql:me:secret@host/db", "write a Postgres address as"),
        ("host=here password=secret", "write a Postgres address as"),
        ("postgresql://me:secret@host:port/db", "malformed"),
        ("mysql://me:secret@host/db", "'mysql' databases are not supported"),
        (":memory:", "would lose every result"),
        ("sqlite://", "would lose every result"),
        (".", "is a folder"),
    ],
)
def test_a_location_that_cannot_be_a_store_is_explained_and_nothing_is_made(location, message):
    with pytest.raises(StoreError, match=message) as error:
        backend_for(location, create=True)
    assert "secret" not in str(error.value)
    assert os.listdir() == []


def test_a_password_may_hold_an_at_sign_and_is_left_out_of_the_name():
    backend = backend_for("postgresql://me:se@cret@host/db", create=False)
    assert (backend.engine.url.password, backend.name) == ("se@cret", "postgresql://me:***@host/db")


def test_the_default_is_runner_db_which_may_be_a_sqlite_url(monkeypatch):
    monkeypatch.setenv("RUNNER_DB", "sqlite:///deep/er/mine.db")
    Store(create=True).close()
    assert os.listdir("deep/er") == ["mine.db"]
    assert not is_server(None)
