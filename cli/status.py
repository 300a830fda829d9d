"""The command `runner status`: the progress of sweeps, once or until they end."""

import sys
import time
from typing import Annotated, Any

from typer import Argument, Option

from cli import options
from cli.options import Format
from cli.output import is_table, show
from cli.terminal import harmless

_COUNTS = ["sweep", "state", "total", "done", "failed", "timeout", "running", "pending", "drivers"]
_MOST_RUNS_OR_ERRORS_SHOWN = 10
_WATCH_SECONDS = 2
_CLEAR_SCREEN = "\x1b[H\x1b[J"


def status(
    sweep: Annotated[str | None, Argument(help="[default: all sweeps]")] = None,
    db: options.Db = None,
    watch: Annotated[
        bool, Option("--watch", help="Repeat until the sweep, by default the latest, has ended.")
    ] = False,
    format: options.FormatOption = None,
) -> None:
    """Show progress, grouped errors and the runs under way."""
    import runner

    with runner.open_results(db) as results:
        rows = results.status(sweep)
        _show(_with_waits(rows, db), format)
        while watch and rows and rows[0]["state"] not in ("finished", "cancelled"):
            time.sleep(_WATCH_SECONDS)
            rows = results.status(rows[0]["sweep"])
            if sys.stdout.isatty():
                print(_CLEAR_SCREEN, end="")
            _show(_with_waits(rows, db), format)


def _with_waits(rows: list[dict[str, Any]], db: str | None) -> list[dict[str, Any]]:
    """Return the rows, with a sentence under `waiting` for each that a cluster is to resume."""
    from runner.driver.service import submissions

    stopped = {row["sweep"] for row in rows if row["state"] == "stopped"}
    waits = submissions.waiting(db) if stopped else {}
    return [
        row | {"waiting": waits[row["sweep"]]} if row["sweep"] in stopped & waits.keys() else row
        for row in rows
    ]


def _show(rows: list[dict[str, Any]], format: Format | None) -> None:
    show(rows, format, columns=_COUNTS)
    if is_table(format):
        for row in rows:
            _show_details(row)
    sys.stdout.flush()


def _show_details(row: dict[str, Any]) -> None:
    """Print what a sweep waits for, its runs under way, and an example of each kind of error."""
    if "waiting" in row:
        print(harmless(f"\n'{row['sweep']}' has no driver at present. {row['waiting']}"))
    if row["live"]:
        print(harmless(f"\nRunning in '{row['sweep']}', with the best so far:"))
        show(row["live"][:_MOST_RUNS_OR_ERRORS_SHOWN])
    for group in row["errors"][:_MOST_RUNS_OR_ERRORS_SHOWN]:
        heading = "\n{runs:,} run(s) in '{sweep}' such as {run_id}: {cause}\n{error}"
        print(harmless(heading.format(sweep=row["sweep"], **group)))
