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
        _show(rows, format)
        while watch and rows and rows[0]["state"] not in ("finished", "cancelled"):
            time.sleep(_WATCH_SECONDS)
            rows = results.status(rows[0]["sweep"])
            if sys.stdout.isatty():
                print(_CLEAR_SCREEN, end="")
            _show(rows, format)


def _show(rows: list[dict[str, Any]], format: Format | None) -> None:
    show(rows, format, columns=_COUNTS)
    if is_table(format):
        for row in rows:
            _show_details(row)
    sys.stdout.flush()


def _show_details(row: dict[str, Any]) -> None:
    """Print a sweep's runs under way, and an example of each kind of error."""
    if row["live"]:
        print(harmless(f"\nRunning in '{row['sweep']}', with the best so far:"))
        show(row["live"][:_MOST_RUNS_OR_ERRORS_SHOWN])
    for group in row["errors"][:_MOST_RUNS_OR_ERRORS_SHOWN]:
        heading = "\n{runs:,} run(s) in '{sweep}' such as {run_id}: {cause}\n{error}"
        print(harmless(heading.format(sweep=row["sweep"], **group)))
