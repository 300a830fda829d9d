"""Alembic makes and upgrades stores without being heard, unless the user asks to hear it."""

import logging
import shutil
import subprocess
import sys

import pytest

from storage.store import Store
from tests.support.sweeps import ROOT


@pytest.mark.slow
def test_logging_at_info_brings_no_chatter_when_a_store_is_made_or_upgraded():
    shutil.copy(ROOT / "tests/releases/v0_1/store.sqlite", "old.db")
    script = (  # in a new process, since importing Alembic logs too
        "import logging; logging.basicConfig(level=logging.INFO)\n"
        "from storage.store import Store\n"
        "Store('new.db', create=True).close(); Store('old.db').close()\n"
        "logging.getLogger('alembic').info('a migration of their own')"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.splitlines() == ["INFO:alembic:a migration of their own"]


@pytest.mark.parametrize("logger", ["alembic", "alembic.runtime.migration"])
def test_a_user_who_sets_alembics_level_hears_it(logger, caplog):
    caplog.set_level(logging.INFO, logger)
    Store("new.db", create=True).close()
    assert "Running upgrade 0001 -> 0002" in caplog.text
    assert logging.getLogger(logger).level == logging.INFO
