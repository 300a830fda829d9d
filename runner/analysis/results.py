"""The questions that can be put to an open store."""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from algorithms.core.errors import InputError, choose
from runner.lookup import find_sweep
from storage import leases, queries
from storage.errors import StoreError
from storage.queries import Record
from storage.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from runner.analysis.compare import Comparison
    from runner.analysis.judged import Judged

log = logging.getLogger("runner")

Words = str | Sequence[str] | None
Sweeps = Words
File = str | os.PathLike[str]


class Results:
    """Where a method takes `sweep`, it defaults to the latest one; analyses also take a list.

    `where`, `by` and `measure` are as on the command line: `where="step<0.5"`, `by=["step"]`.
    """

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

    def files(self, run_id: str) -> dict[str, bytes]:
        """The files that a run kept, by name."""
        if not queries.stored_run(self._store, run_id):
            raise InputError(f"{self._store.name} has no run '{run_id}'")
        return queries.kept_files(self._store, run_id)

    def summary(
        self,
        sweep: Sweeps = None,
        *,
        where: Words = (),
        by: Words = (),
        overall: bool = False,
        target_gap: float | None = None,
        target: float | None = None,
        measure: str | None = None,
        count_timeouts: bool = False,
    ) -> "DataFrame":
        """A row per problem and configuration; with `overall`, per configuration.

        A run succeeds on reaching `target_gap`, or the objective value `target`.
        """
        from runner.analysis import summary

        table = summary.overall if overall else summary.summarise
        return _told(
            table(self._data(sweep, where, by, None, measure, count_timeouts), target_gap, target)
        )

    def compare(
        self,
        sweep: Sweeps = None,
        *,
        where: Words = (),
        by: Words = (),
        alpha: float = 0.05,
        measure: str | None = None,
        count_timeouts: bool = False,
    ) -> "Comparison":
        """Rank the configurations and test the differences."""
        from runner.analysis.compare import compare

        return compare(self._data(sweep, where, by, None, measure, count_timeouts), alpha)

    def table(
        self,
        sweep: Sweeps = None,
        *,
        where: Words = (),
        by: Words = (),
        alpha: float = 0.05,
        measure: str | None = None,
        count_timeouts: bool = False,
    ) -> "DataFrame":
        """Problems by configurations. `attrs["measure"]` says what the numbers are."""
        from runner.analysis.grid import grid

        return _told(grid(self._data(sweep, where, by, None, measure, count_timeouts), alpha))

    def aocc(
        self,
        sweep: Sweeps = None,
        *,
        where: Words = (),
        by: Words = (),
        x: str = "evaluations",
        bounds: tuple[float, float] | None = None,
    ) -> "DataFrame":
        """Per configuration, the area under the ECDF and the share of targets reached."""
        from runner.analysis.profiles import aocc_table
        from runner.analysis.tables import annotated

        x = choose(x, ("evaluations", "seconds"), "x axis")
        data = self._data(sweep, where, by).traced().shared()
        return _told(annotated(aocc_table(data, x, bounds), f"AOCC over {x}", data.notes))

    def best(
        self, sweep: Sweeps = None, *, problem: str | None = None, where: Words = ()
    ) -> list[Record]:
        """The best run on each problem, with its solution."""
        from runner.analysis.best import best_runs

        return best_runs(self._data(sweep, where, (), problem))

    def plot(
        self,
        kind: str,
        sweep: Sweeps = None,
        *,
        output: File | None = None,
        problem: str | None = None,
        where: Words = (),
        by: Words = (),
        measure: str | None = None,
        count_timeouts: bool = False,
        size: str | float | tuple[float, float] | None = None,
        caption: bool = True,
        **options: Any,
    ) -> "Figure":
        """A Matplotlib figure, saved if there is an `output`. docs/analysis.md lists the kinds."""
        from runner.analysis.plots import kinds, static

        data = self._data(sweep, where, by, problem, measure, count_timeouts)
        figure = static.draw(kinds.charts(kind, data, **options), size, caption)
        if output:
            static.save(figure, Path(output))
        return figure

    def report(
        self,
        sweep: Sweeps = None,
        *,
        output: File = "report.html",
        where: Words = (),
        by: Words = (),
        measure: str | None = None,
        count_timeouts: bool = False,
    ) -> Path:
        """Write one HTML file that works offline."""
        from runner.analysis.web.report import write_report

        return write_report(
            self._data(sweep, where, by, None, measure, count_timeouts), Path(output)
        )

    def export(
        self,
        sweep: str | None = None,
        *,
        output: File | None = None,
        format: str | None = None,
        view: str = "results",
    ) -> None:
        """Write a view's rows as csv, json or parquet, or the traces as an `ioh` folder."""
        from runner.analysis.export import export

        export(
            self._store,
            find_sweep(self._store, sweep),
            view,
            format,
            Path(output) if output else None,
        )

    def _data(
        self,
        sweep: Sweeps,
        where: Words,
        by: Words,
        problem: str | None = None,
        measure: str | None = None,
        count_timeouts: bool = False,
    ) -> "Judged":
        from runner.analysis import selection
        from runner.analysis.data import SweepData
        from runner.analysis.judged import Judged

        names: list[str | None] = [*dict.fromkeys(_listed(sweep))] or [None]
        data = SweepData.load(self._store, [find_sweep(self._store, name) for name in names])
        conditions = _listed(where) + ([f"problem={problem}"] if problem else [])
        data = selection.where(data.counting_timeouts() if count_timeouts else data, conditions)
        return selection.by(Judged.of(data, measure), _listed(by))

    def _notice_dead_drivers(self) -> None:
        with suppress(StoreError):  # without write access, the views notice a little later
            if not self._store.backend.guest:
                leases.reap(self._store)


def _told(table: "DataFrame") -> "DataFrame":
    for note in table.attrs["notes"]:
        log.warning("Note: %s", note)
    return table


def _listed(words: Sweeps) -> list[str]:
    return [words] if isinstance(words, str) else list(words or ())


def _frame(records: list[Any], columns: list[str] | None = None) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(records, columns=columns)
