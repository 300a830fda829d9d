"""Fault 7, measured in the database's work rather than in time."""

import pytest
from sqlalchemy import event

from runner.plan.plan import Plan
from storage import leases, sweeps, writer
from storage.records import Outcome
from storage.store import Store
from tests.support.sweeps import spec

ROWS_READ = """SELECT sum(pg_stat_get_xact_tuples_returned(oid) + pg_stat_get_xact_tuples_fetched(oid))
    FROM pg_class WHERE relnamespace = 'public'::regnamespace"""


def run_all(store, seeds, batch):
    plan = Plan(spec(seeds=seeds, name=str(seeds[0])))
    sweep = sweeps.register(store, plan.record, plan.contents())
    with leases.join(store, sweep) as driver:
        while tasks := driver.lease(batch):
            writer.write(
                driver, [Outcome(t.run, "done", trace=[(1, 0.0, 0.0, 0.0)]) for t in tasks]
            )


def work(db, seeds):
    """SQLite's virtual-machine steps, or the rows that Postgres reads."""
    total = 0

    def add(amount=1):
        nonlocal total
        total += amount

    def rows_read(connection):
        return connection.connection.execute(ROWS_READ).fetchone()[0]

    with Store(db) as store:
        engine = store.backend.engine
        if "://" in db:
            event.listen(engine, "begin", lambda connection: add(-rows_read(connection)))
            event.listen(engine, "commit", lambda connection: add(rows_read(connection)))
        else:
            event.listen(engine, "checkout", lambda raw, *_: raw.set_progress_handler(add, 100))
        run_all(store, seeds, 50)
    return total


@pytest.mark.slow
def test_new_runs_cost_no_more_in_a_store_of_100_000(db):
    Store(db, create=True).close()
    empty = work(db, range(500))
    with Store(db) as store:
        run_all(store, range(1000, 101_000), 20_000)
    assert 0 < work(db, range(200_000, 200_500)) < 3 * empty
