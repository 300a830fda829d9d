"""The questions that can be put to an open store."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from algorithms.core.errors import InputError, choose
from runner.analysis.tables.formats import tell
from runner.lookup import find_sweep
from storage import leases, queries
from storage.errors import StoreError
from storage.queries import Record
from storage.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from runner.analysis.cells.cells import Cells
    from runner.analysis.stats.compare import Comparison

Words = str | Sequence[str] | None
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
        """Close the store."""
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
        sweep: Words = None,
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
        from runner.analysis.tables import summary

        table = summary.overall if overall else summary.summarise
        cells = self._cells(sweep, where, by, measure, count_timeouts)
        return _told(table(cells, target_gap, target))

    def compare(
        self,
        sweep: Words = None,
        *,
        where: Words = (),
        by: Words = (),
        alpha: float = 0.05,
        measure: str | None = None,
        count_timeouts: bool = False,
        baseline: str | None = None,
    ) -> "Comparison":
        """Rank the configurations and test the differences.

        With a `baseline`, the name or label of one configuration, each other is tested against it,
        and the result's `worse` lists those that lose.
        """
        from runner.analysis.stats.compare import compare

        return compare(self._cells(sweep, where, by, measure, count_timeouts), alpha, baseline)

    def table(
        self,
        sweep: Words = None,
        *,
        where: Words = (),
        by: Words = (),
        alpha: float = 0.05,
        measure: str | None = None,
        count_timeouts: bool = False,
    ) -> "DataFrame":
        """Problems by configurations. `attrs["measure"]` says what the numbers are."""
        from runner.analysis.tables.grid import grid

        return _told(grid(self._cells(sweep, where, by, measure, count_timeouts), alpha))

    def aocc(
        self,
        sweep: Words = None,
        *,
        where: Words = (),
        by: Words = (),
        x: str = "evaluations",
        bounds: tuple[float, float] | None = None,
    ) -> "DataFrame":
        """Per configuration, the area under the ECDF and the share of targets reached."""
        from runner.analysis.tables.summary import aocc_table

        x = choose(x, ("evaluations", "seconds"), "x axis")
        return _told(aocc_table(self._cells(sweep, where, by), x, bounds))

    def best(
        self, sweep: Words = None, *, problem: str | None = None, where: Words = ()
    ) -> list[Record]:
        """The best run on each problem, with its solution."""
        from runner.analysis.best import best_runs

        return list(best_runs(self._cells(sweep, where, (), problem=problem)).values())

    def plot(
        self,
        kind: str,
        sweep: Words = None,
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

        cells = self._cells(sweep, where, by, measure, count_timeouts, problem)
        plot = kinds.charts(kind, cells, **options)
        figure = static.draw(plot, size, caption)
        tell(cells.notes if caption else plot.notes)
        if output:
            static.save(figure, Path(output))
        return figure

    def report(
        self,
        sweep: Words = None,
        *,
        output: File = "report.html",
        where: Words = (),
        by: Words = (),
        measure: str | None = None,
        count_timeouts: bool = False,
    ) -> Path:
        """Write one HTML file that works offline."""
        from runner.analysis.web.report import write_report

        return write_report(self._cells(sweep, where, by, measure, count_timeouts), Path(output))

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

    def _cells(
        self,
        sweep: Words,
        where: Words,
        by: Words,
        measure: str | None = None,
        count_timeouts: bool = False,
        problem: str | None = None,
    ) -> "Cells":
        from runner.analysis.cells import loading, selection
        from runner.analysis.cells.cells import Cells

        found = [find_sweep(self._store, name) for name in _listed(sweep) or [None]]
        study = loading.load(self._store, found, count_timeouts=count_timeouts)
        conditions = _listed(where) + ([f"problem={problem}"] if problem else [])
        return Cells.of(selection.by(selection.where(study, conditions), _listed(by)), measure)

    def _notice_dead_drivers(self) -> None:
        with suppress(StoreError):  # without write access, the views notice a little later
            if not self._store.backend.guest:
                leases.reap(self._store)


def _told(table: "DataFrame") -> "DataFrame":
    tell(table.attrs["notes"])
    return table


def _listed(words: Words) -> list[Any]:
    return [words] if isinstance(words, str) else list(words or ())


def _frame(records: list[Any], columns: list[str] | None = None) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(records, columns=columns)
