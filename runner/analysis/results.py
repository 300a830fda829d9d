"""`Results`, the public class through which a store's results are read.

Its methods hold little logic. Each analysis loads *cells*, where a cell is the runs of one
configuration on one problem, and hands them to `tables`, `stats`, `plots` or `web`. Those are
imported when first needed, as pandas and Matplotlib are slow to load.

The store is the database of runs, and a sweep is a named set of runs in it. A driver is a process
that carries out a sweep. A *study* is the table of some sweeps' runs, before they are summed up
into cells.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from algorithms.core.errors import InputError, choose
from runner.analysis.status import sweep_status
from runner.analysis.tables.formats import log_notes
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

OneOrMore = str | Sequence[str] | None
"""One string, several, or none: names for `sweep` and `by`, and conditions for `where`."""
File = str | os.PathLike[str]


class Results:
    """An open store, and the questions that can be put to it. `runner.open_results` returns one.

    Use it in a `with` block, or call `close`. A *configuration* is a solver with one setting of
    its parameters. Whatever an analysis leaves out or assumes is logged as a note, and a table
    also keeps those sentences in `attrs["notes"]`. An unknown sweep, name or measure raises
    `InputError`, and a store that cannot be read raises `StoreError`.

    A configuration's `label` is what the sweep calls its solver, by default the solver's name. A
    *feature* is a number or word that describes a problem, such as its size `n`. A run is *solved*
    if it reached its target or proved its answer. Its *effort* is the evaluations or seconds spent.

    A *measure* says which of two runs is better. By default, solved runs rank by their effort,
    and the others after them by their objective. The other measures are these:

    - `objective`: the best value that the run found.
    - `error`: how much worse that is than a reference: the best value known or found.
    - `gap`: the error as a fraction of the reference. Where a fraction means nothing, as with a
      reference of 0, it is the error itself.
    - `evaluations`, `seconds`, `cpu_seconds`: the effort. Where runs can be solved, the unsolved
      rank last.
    - `par2`, `par10`: the penalised average runtime, which is the mean effort with an unsolved run
      charged 2 or 10 times its limit.
    - `sgm`: the geometric mean of the effort, shifted by 1, with an unsolved run charged its limit.
    - `primal-integral`: the area under the run's gap over time.

    Any other word is a key of the runs' `info`, with `max:` before it if higher is better.

    Args:
        store: The open store, which `close` closes.

    Examples:
        >>> import runner
        >>> solvers = ["random-search", "scipy"]
        >>> spec = {"problems": ["sphere"], "solvers": solvers, "seeds": 5}
        >>> _ = runner.sweep(spec | {"budget": {"evaluations": 500}}, progress=False)
        >>> with runner.open_results() as results:
        ...     results.query("SELECT label, count(*) AS runs FROM results GROUP BY 1 ORDER BY 1")
                   label  runs
        0  random-search     5
        1          scipy     5
    """

    def __init__(self, store: Store) -> None:
        self._store = store

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections to the store. A `with` block does this at its end."""
        self._store.close()

    def query(self, sql: str) -> "DataFrame":
        """Run one read-only SQL statement.

        Args:
            sql: A statement on views such as `results`, `traces`, `metrics` and `solutions`.

        Returns:
            The statement's rows.

        Raises:
            InputError: If the statement is empty.
        """
        columns, records = self.rows(sql)
        return _frame(records, columns)

    def rows(self, sql: str) -> tuple[list[str], list[Record]]:
        """Run one read-only SQL statement, without pandas and its conversions of values.

        The statement cannot write. But first, if the store may be written, runs whose process has
        died are freed, so that they do not show as running. `query`, `status` and `runs` do so too.

        Args:
            sql: A statement on views such as `results`, `traces`, `metrics` and `solutions`.

        Returns:
            The names of the columns, and a dictionary of plain Python values for each row.

        Raises:
            InputError: If the statement is empty.
        """
        if not sql.strip():
            raise InputError("the query is empty. Try: SELECT * FROM results LIMIT 10")
        self._free_runs_of_dead_drivers()
        return queries.users_query(self._store, sql)

    def status(self, sweep: str | None = None) -> list[Record]:
        """Report how far sweeps have got.

        Args:
            sweep: The sweep's name. By default, every sweep, the latest first.

        Returns:
            A dictionary for each sweep. Its `state` is "running", "stopped", "cancelled" or
            "finished". It counts the runs in `total`, and those that are `done`, `failed`,
            `timeout`, `running` and `pending`, and the `drivers`, which are the processes that
            are carrying out the sweep. `errors` groups the failures by cause, and `live` lists
            the runs under way.
        """
        self._free_runs_of_dead_drivers()
        sweeps = [find_sweep(self._store, sweep)] if sweep else queries.sweeps(self._store)
        return [sweep_status(self._store, one) for one in sweeps]

    def runs(self, sweep: str | None = None) -> "DataFrame":
        """Return a sweep's runs, whether or not they have ended.

        Args:
            sweep: The sweep's name. By default, the latest sweep.

        Returns:
            The sweep's rows of the `results` view.
        """
        self._free_runs_of_dead_drivers()
        return _frame(queries.results(self._store, find_sweep(self._store, sweep)["name"]))

    def run(self, run_id: str) -> Record:
        """Return all that is stored of one run.

        Args:
            run_id: From the `results` view.

        Returns:
            Its row of the `results` view, with its `solution`, `output` and `provenance`, each
            of which may be None, and the lists of rows `trace` and `metrics`.

        Raises:
            InputError: If no sweep has such a run.
        """
        rows = {
            view: queries.view_rows(self._store, view, run_id)
            for view in ("results", "solutions", "outputs", "traces", "metrics", "provenance")
        }
        if not rows["results"]:
            raise InputError(f"no sweep in {self._store.name} has a run '{run_id}'")
        return rows["results"][0] | {
            "solution": rows["solutions"][0]["solution"] if rows["solutions"] else None,
            "output": rows["outputs"][0]["output"] if rows["outputs"] else None,
            "trace": rows["traces"],
            "metrics": rows["metrics"],
            "provenance": rows["provenance"][0] if rows["provenance"] else None,
        }

    def files(self, run_id: str) -> dict[str, bytes]:
        """Return the files that a run kept.

        Args:
            run_id: From the `results` view.

        Returns:
            Each file's content, by its name. It is empty if the run kept none.

        Raises:
            InputError: If the store has no such run.
        """
        if not queries.stored_run(self._store, run_id):
            raise InputError(f"{self._store.name} has no run '{run_id}'")
        return queries.kept_files(self._store, run_id)

    def summary(
        self,
        sweep: OneOrMore = None,
        *,
        where: OneOrMore = (),
        by: OneOrMore = (),
        overall: bool = False,
        target_gap: float | None = None,
        target: float | None = None,
        measure: str | None = None,
        count_timeouts: bool = False,
    ) -> "DataFrame":
        """Summarise how each configuration did on each problem, or over all of them.

        Args:
            sweep: The name of a sweep, or a list of names. By default, the latest sweep.
            where: Conditions that a run must meet, such as `"step<0.5"` or `"problem=kro*"`.
            by: Parameters, `label` or `solver`, to pool the configurations that agree on them;
                or features such as `n`, to group the problems.
            overall: Give one row for each configuration, with its ranks and gaps over problems.
            target_gap: A run succeeds on reaching this gap. By default, the sweep's own target
                counts, or else a gap of 0.01.
            target: A run succeeds on reaching this objective value. It overrides `target_gap`.
            measure: What is better, such as `gap` or `par10`. `Results` lists the measures.
            count_timeouts: Judge a run that timed out by what it had found, not as a failure.

        Returns:
            A row for each problem and configuration, the best first on each problem. It has counts
            of runs, the `median`, `iqr` and `best` objective and their gaps, the share of runs with
            `success`, and the expected running time `ert`. With `overall` or groups of problems, it
            has the `mean_rank`, `median_gap` and `mean_gap` instead. Gaps are fractions, not percentages.

        Examples:
            >>> import runner
            >>> solvers = ["random-search", "scipy"]
            >>> spec = {"problems": ["sphere"], "solvers": solvers, "seeds": 5}
            >>> _ = runner.sweep(spec | {"budget": {"evaluations": 500}}, progress=False)
            >>> with runner.open_results() as results:
            ...     results.summary()[["configuration", "runs", "failed"]]
               configuration  runs  failed
            0          scipy     5       0
            1  random-search     5       0
        """
        from runner.analysis.tables import summary

        make_table = summary.overall if overall else summary.summarise
        cells = self._cells(sweep, where, by, measure, count_timeouts)
        return _with_notes_logged(make_table(cells, target_gap, target))

    def compare(
        self,
        sweep: OneOrMore = None,
        *,
        where: OneOrMore = (),
        by: OneOrMore = (),
        alpha: float = 0.05,
        measure: str | None = None,
        count_timeouts: bool = False,
        baseline: str | None = None,
    ) -> "Comparison":
        """Rank the configurations, and test whether their differences could be chance.

        Only the problems that every configuration has run are used.

        Args:
            sweep: The name of a sweep, or a list of names. By default, the latest sweep.
            where: Conditions that a run must meet, such as `"step<0.5"` or `"problem=kro*"`.
            by: Parameters, `label` or `solver`, to pool the configurations that agree on them;
                or features such as `n`, to group the problems.
            alpha: The significance level, for all the pairs together.
            measure: What is better, such as `gap` or `par10`. `Results` lists the measures.
            count_timeouts: Judge a run that timed out by what it had found, not as a failure.
            baseline: The name or label of one configuration. Each other is then tested against
                it alone, and the result's `worse` lists those that lose.

        Returns:
            The ranking, the tests of pairs, and a conclusion in words.

        Raises:
            InputError: If no problem has finished runs of every configuration, or if there is only
                one configuration and it is not the baseline.

        Examples:
            >>> import runner
            >>> solvers = ["random-search", "scipy"]
            >>> spec = {"problems": ["sphere"], "solvers": solvers, "seeds": 5}
            >>> _ = runner.sweep(spec | {"budget": {"evaluations": 500}}, progress=False)
            >>> with runner.open_results() as results:
            ...     found = results.compare(baseline="scipy")
            >>> found.worse
            ['random-search']
            >>> found.pairs[["wins", "p", "significant"]].round(3)
               wins      p  significant
            0   1.0  0.008         True
        """
        from runner.analysis.stats.compare import compare

        return compare(self._cells(sweep, where, by, measure, count_timeouts), alpha, baseline)

    def table(
        self,
        sweep: OneOrMore = None,
        *,
        where: OneOrMore = (),
        by: OneOrMore = (),
        alpha: float = 0.05,
        measure: str | None = None,
        count_timeouts: bool = False,
    ) -> "DataFrame":
        """Make the table that papers print, of problems by configurations.

        Args:
            sweep: The name of a sweep, or a list of names. By default, the latest sweep.
            where: Conditions that a run must meet, such as `"step<0.5"` or `"problem=kro*"`.
            by: Parameters, `label` or `solver`, to pool the configurations that agree on them;
                or features such as `n`, to group the problems.
            alpha: The significance level of the stars in the printed table.
            measure: What is better, such as `gap` or `par10`. `Results` lists the measures.
            count_timeouts: Judge a run that timed out by what it had found, not as a failure.

        Returns:
            A row for each problem or group of problems, and a column of numbers for each
            configuration, the best first. `attrs["measure"]` says what the numbers are.
            `attrs["printed"]` has the rows as `runner table` prints them, with bold, stars and means.

        Raises:
            InputError: If no run has ended yet.

        Examples:
            >>> import runner
            >>> solvers = ["random-search", "scipy"]
            >>> spec = {"problems": ["sphere"], "solvers": solvers, "seeds": 5}
            >>> _ = runner.sweep(spec | {"budget": {"evaluations": 500}}, progress=False)
            >>> with runner.open_results() as results:
            ...     list(results.table().columns)
            ['problem', 'scipy', 'random-search']
        """
        from runner.analysis.tables.grid import grid

        return _with_notes_logged(
            grid(self._cells(sweep, where, by, measure, count_timeouts), alpha)
        )

    def aocc(
        self,
        sweep: OneOrMore = None,
        *,
        where: OneOrMore = (),
        by: OneOrMore = (),
        x: str = "evaluations",
        bounds: tuple[float, float] | None = None,
    ) -> "DataFrame":
        """Score each configuration's anytime performance, by the area under its ECDF.

        The ECDF is the share of targets that its runs have reached after each amount of effort.
        (The letters stand for empirical cumulative distribution function.) The score is its mean
        height, known as the AOCC: the area over the convergence curve.

        Args:
            sweep: The name of a sweep, or a list of names. By default, the latest sweep.
            where: Conditions that a run must meet, such as `"step<0.5"` or `"problem=kro*"`.
            by: Parameters, `label` or `solver`, to pool the configurations that agree on them;
                or features such as `n`, to group the problems.
            x: The unit of effort: `evaluations` or `seconds`.
            bounds: The hardest and the easiest target. By default they are errors of 1e-8 and 100
                if all problems are continuous, and otherwise gaps of 1e-4 and 1.

        Returns:
            A row for each configuration, the best first, with its `aocc` from 0 to 1 and the share
            of `targets_reached` in the end.

        Raises:
            InputError: If no problem has finished runs of every configuration.
        """
        from runner.analysis.tables.summary import aocc_table

        x = choose(x, ("evaluations", "seconds"), "x axis")
        return _with_notes_logged(aocc_table(self._cells(sweep, where, by), x, bounds))

    def best(
        self, sweep: OneOrMore = None, *, problem: str | None = None, where: OneOrMore = ()
    ) -> list[Record]:
        """Find the best run on each problem: the least violation, and then the best objective.

        Args:
            sweep: The name of a sweep, or a list of names. By default, the latest sweep.
            problem: The name of the only problem to look at.
            where: Conditions that a run must meet, such as `"step<0.5"` or `"problem=kro*"`.

        Returns:
            For each problem on which some run has an objective, that run's row of the `results`
            view, with the problem's `kind` and the run's `solution`.

        Examples:
            >>> import runner
            >>> solvers = ["random-search", "scipy"]
            >>> spec = {"problems": ["sphere"], "solvers": solvers, "seeds": 5}
            >>> _ = runner.sweep(spec | {"budget": {"evaluations": 500}}, progress=False)
            >>> with runner.open_results() as results:
            ...     (best,) = results.best()
            >>> best["label"], best["feasible"]
            ('scipy', True)
        """
        from runner.analysis.best import best_runs

        return list(best_runs(self._cells(sweep, where, (), problem=problem)).values())

    def plot(
        self,
        kind: str,
        sweep: OneOrMore = None,
        *,
        output: File | None = None,
        problem: str | None = None,
        where: OneOrMore = (),
        by: OneOrMore = (),
        measure: str | None = None,
        count_timeouts: bool = False,
        size: str | float | tuple[float, float] | None = None,
        caption: bool = True,
        **options: Any,
    ) -> "Figure":
        """Draw a figure for a paper.

        Args:
            kind: One of `convergence`, `series`, `ecdf`, `performance-profile`, `data-profile`,
                `critical-difference`, `cactus`, `scatter`, `scaling`, `response`, `importance`,
                `box` and `solution`.
            sweep: The name of a sweep, or a list of names. By default, the latest sweep.
            output: A .png, .svg or .pdf file to save it in.
            problem: The name of the only problem to show.
            where: Conditions that a run must meet, such as `"step<0.5"` or `"problem=kro*"`.
            by: Parameters, `label` or `solver`, to pool the configurations that agree on them;
                or features such as `n`, to group the problems.
            measure: What is better, such as `gap` or `par10`. `Results` lists the measures.
            count_timeouts: Judge a run that timed out by what it had found, not as a failure.
            size: `one-column`, `two-column`, a width in inches, or a width and a height.
            caption: Whether to say under the figure what it shows. If not, that is logged.
            **options: Those that this kind of plot takes.

                - `x`: `evaluations` or `seconds`, or for `scaling` a feature.
                - `name`, for `series`: which of the values logged with `run.log` to draw.
                - `bounds`, for `ecdf`: the hardest and the easiest target.
                - `target_gap`, for `performance-profile` and `cactus`: the gap that is a success.
                - `tolerance`, for `data-profile`: a run succeeds within this share of the way
                  from the best value found back to the runs' median first value.
                - `alpha`, for `critical-difference`: the significance level.
                - `pair`, for `scatter`: the names of two configurations; by default the best two.
                - `parameters`, for `response`: the one or two to plot the measure against.

        Returns:
            A Matplotlib figure, which can be changed and saved again.

        Raises:
            InputError: If the runs cannot give this kind of plot, or it has no such option.
        """
        from runner.analysis.plots import kinds, static

        cells = self._cells(sweep, where, by, measure, count_timeouts, problem)
        plot = kinds.charts(kind, cells, **options)
        figure = static.draw(plot, size, caption)
        # A caption shows all the plot's notes, so only those on the choice of runs are logged too.
        # Without one, all of them are logged, and they include those on the choice of runs.
        log_notes(cells.notes if caption else plot.notes)
        if output:
            static.save(figure, Path(output))
        return figure

    def report(
        self,
        sweep: OneOrMore = None,
        *,
        output: File = "report.html",
        where: OneOrMore = (),
        by: OneOrMore = (),
        measure: str | None = None,
        count_timeouts: bool = False,
    ) -> Path:
        """Write the conclusion, tables and figures into one HTML file that works offline.

        Args:
            sweep: The name of a sweep, or a list of names. By default, the latest sweep.
            output: The file to write.
            where: Conditions that a run must meet, such as `"step<0.5"` or `"problem=kro*"`.
            by: Parameters, `label` or `solver`, to pool the configurations that agree on them;
                or features such as `n`, to group the problems.
            measure: What is better, such as `gap` or `par10`. `Results` lists the measures.
            count_timeouts: Judge a run that timed out by what it had found, not as a failure.

        Returns:
            The file's path.
        """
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
        """Write a sweep's data for other tools.

        Args:
            sweep: The sweep's name. By default, the latest sweep.
            output: The file to write, or for `ioh` a new or empty folder. By default, CSV and
                JSON go to standard output.
            format: `csv`, `json`, `parquet`, or `ioh` for IOHprofiler's traces. By default the
                extension of `output` says which, and a name without one means `ioh`.
            view: Whose rows to write: `results`, `traces`, `metrics`, `solutions`, `outputs`,
                `provenance` or `kept`.

        Raises:
            InputError: If the format needs an `output` and has none, or that cannot be written.
        """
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
        sweep: OneOrMore,
        where: OneOrMore,
        by: OneOrMore,
        measure: str | None = None,
        count_timeouts: bool = False,
        problem: str | None = None,
    ) -> "Cells":
        """Load the sweeps' runs, keep those that are asked for, and judge them by the measure."""
        from runner.analysis.cells import loading, selection
        from runner.analysis.cells.cells import Cells

        names = _as_list(sweep) or [None]  # None finds the latest
        found = [find_sweep(self._store, name) for name in names]
        study = loading.load(self._store, found, count_timeouts=count_timeouts)
        study = selection.where(study, _as_list(where))
        if problem:
            study = selection.where(study, [f"problem={problem}"])
        return Cells.of(selection.by(study, _as_list(by)), measure)

    def _free_runs_of_dead_drivers(self) -> None:
        """Free the runs of drivers that have died, so that those no longer show as running.

        This writes to the store, unless we are its guest: a user who does not own its file or may
        not write to it, and whose reading must leave no trace.
        """
        with suppress(StoreError):  # without write access, the views notice a little later
            if not self._store.backend.guest:
                leases.reap(self._store)


def _with_notes_logged(table: "DataFrame") -> "DataFrame":
    log_notes(table.attrs["notes"])
    return table


def _as_list(given: OneOrMore) -> list[Any]:
    return [given] if isinstance(given, str) else list(given or ())


def _frame(records: list[Any], columns: list[str] | None = None) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(records, columns=columns)
