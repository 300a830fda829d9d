"""The command `runner report`, which writes a sweep's tables and figures as one page."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Option

from cli import options

log = logging.getLogger("runner")


def report(
    sweep: options.Sweeps = None,
    db: options.Db = None,
    output: Annotated[Path, Option("--output", "-o")] = Path("report.html"),
    where: options.Where = None,
    by: options.By = None,
    measure: options.Measure = None,
    count_timeouts: options.CountTimeouts = False,
) -> None:
    """Write everything about a sweep into one HTML file."""
    import runner

    with runner.open_results(db) as results:
        path = results.report(
            sweep, output=output, where=where, by=by, measure=measure, count_timeouts=count_timeouts
        )
    log.info("Wrote %s", path)
