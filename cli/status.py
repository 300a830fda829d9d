"""runner status"""

import sys
import time
from typing import Annotated, Any

from typer import Argument, Option

from cli import options
from cli.options import Format
from cli.output import show
from cli.terminal import harmless

_COUNTS = ["sweep", "state", "total", "done", "failed", "timeout", "running", "pending", "drivers"]
_SHOWN = 10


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
            time.sleep(2)
            rows = results.status(rows[0]["sweep"])
            if sys.stdout.isatty():
                print("\x1b[H\x1b[J", end="")
            _show(rows, format)


def _show(rows: list[dict[str, Any]], format: Format | None) -> None:
    show(rows, format, columns=_COUNTS)
    for row in rows if format in (None, Format.table) else ():
        if row["live"]:
            print(harmless(f"\nRunning in '{row['sweep']}', with the best so far:"))
            show(row["live"][:_SHOWN])
        for group in row["errors"][:_SHOWN]:
            heading = "\n{runs:,} run(s) in '{sweep}' such as {run_id}: {cause}\n{error}"
            print(harmless(heading.format(sweep=row["sweep"], **group)))
    sys.stdout.flush()
