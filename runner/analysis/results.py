"""`runner.open_results`: a store, for reading."""

from contextlib import suppress
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Self

from algorithms.errors import InputError, suggest
from storage import leases, queries
from storage.errors import StoreError
from storage.location import Location
from storage.queries import Record
from storage.store import Store

if TYPE_CHECKING:
    from pandas import DataFrame

    from runner.analysis.data import SweepData


def open_results(db: Location = None) -> "Results":
    """Open an existing store: a path, a URL, or by default RUNNER_DB or results.db."""
    return Results(Store(db))


class Results:
    """Where a method takes `sweep`, it defaults to the latest one."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._store.close()

    def query(self, sql: str) -> "DataFrame":
        """Run one read-only SQL statement."""
        columns, records = self.rows(sql)
        return _frame(records, columns)

    def rows(self, sql: str) -> tuple[list[str], list[Record]]:
        """`query` without pandas: column names, and rows of exact Python values."""
        if not sql.strip():
            raise InputError("the query is empty. Try: SELECT * FROM results LIMIT 10")
        self._notice_dead_drivers()
        return queries.users_query(self._store, sql)

    def status(self, sweep: str | None = None) -> list[Record]:
        """Counts, grouped errors and runs under way: for one sweep, or for all, latest first."""
        self._notice_dead_drivers()
        store, rows = self._store, []
        for found in [find_sweep(store, sweep)] if sweep else queries.sweeps(store):
            counts = queries.counts(store, found["id"])
            drivers, left = counts.pop("drivers"), counts["pending"] + counts["running"]
            state = "running" if drivers else "cancelled" if found["cancelled"] else "stopped"
            broken = counts["failed"] + counts["timeout"]
            rows.append(
                {
                    "sweep": found["name"],
                    "state": state if left else "finished",
                    "total": sum(counts.values()),
                    **counts,
                    "drivers": drivers,
                    "errors": queries.failures(store, found["id"]) if broken else [],
                    "live": queries.running(store, found["id"]) if counts["running"] else [],
                }
            )
        return rows

    def runs(self, sweep: str | None = None) -> "DataFrame":
        """The sweep's rows of the `results` view."""
        self._notice_dead_drivers()
        return _frame(queries.results(self._store, find_sweep(self._store, sweep)["name"]))

    def run(self, run_id: str) -> Record:
        """One run's row of `results`, with its solution, trace, metrics, output and provenance."""
        rows = {
            view: queries.view_rows(self._store, view, run_id)
            for view in ("results", "solutions", "outputs", "traces", "metrics", "provenance")
        }
        if not rows["results"]:
            raise InputError(f"no sweep in {self._store.name} has a run '{run_id}'")
        return rows["results"][0] | {
            "solution": next((row["solution"] for row in rows["solutions"]), None),
            "output": next((row["output"] for row in rows["outputs"]), None),
            "trace": rows["traces"],
            "metrics": rows["metrics"],
            "provenance": next(iter(rows["provenance"]), None),
        }

    def summary(self, sweep: str | None = None) -> "DataFrame":
        """A row per problem and configuration."""
        from runner.analysis.summary import summarise

        return summarise(self._data(sweep))

    def best(self, sweep: str | None = None, *, problem: str | None = None) -> list[Record]:
        """The best run on each problem, with its solution."""
        from runner.analysis.best import best_runs

        return best_runs(self._data(sweep, problem))

    def _data(self, sweep: str | None, problem: str | None = None) -> "SweepData":
        from runner.analysis.data import SweepData

        return SweepData(self._store, find_sweep(self._store, sweep), problem)

    def _notice_dead_drivers(self) -> None:
        with suppress(StoreError):  # without write access, the views notice a little later
            leases.reap(self._store)


def find_sweep(store: Store, name: str | None) -> Record:
    """By name, or by the name of its file; by default the latest."""
    sweeps = {sweep["name"]: sweep for sweep in queries.sweeps(store)}
    if not sweeps:
        raise InputError(f"{store.name} holds no sweep yet")
    if name is None:
        return next(iter(sweeps.values()))
    for spelling in (
        name,
        PurePath(name).stem if name.endswith((".toml", ".yaml", ".yml")) else name,
    ):
        if spelling in sweeps:
            return sweeps[spelling]
    raise InputError(f"{store.name} has no sweep '{name}'. {suggest(name, sweeps)}")


def _frame(records: list[Any], columns: list[str] | None = None) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(records, columns=columns)
