"""The command `runner import`, which adds published values to a sweep."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cli import options

log = logging.getLogger("runner")


def import_results(
    file: Annotated[Path, Argument(help="A CSV file with the columns problem and objective.")],
    label: Annotated[str, Option(help="What to call it, such as the paper's authors.")],
    sweep: Annotated[str | None, Option(help="[default: the latest sweep]")] = None,
    db: options.Db = None,
) -> None:
    """Add published values to a sweep, as an unverified configuration."""
    import runner

    count = runner.import_results(file, db, label=label, sweep=sweep)
    log.info("Imported '%s' on %d problem(s).", label, count)
