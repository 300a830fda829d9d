"""The command `runner rerun`, which repeats a stored run, and exits with 1 if the result differs."""

import logging
from typing import Annotated

from typer import Argument, Exit

from cli import options
from cli.output import is_table, prints_to_stderr, show

log = logging.getLogger("runner")


def rerun(
    run_id: Annotated[str, Argument(help="From the results view.")],
    db: options.Db = None,
    format: options.FormatOption = None,
) -> None:
    """Repeat a stored run here and say whether it matches. This runs code kept in the store."""
    import runner

    with prints_to_stderr():
        row = runner.rerun(run_id, db)
    if row["error"]:
        log.error("%s", row["error"])
    if not is_table(format):
        show([row], format)
    elif row["matches"]:
        print(f"Run {run_id} matches: {row['status']}, objective {row['objective']}, same trace.")
    else:
        print(
            f"Run {run_id} differs in {', '.join(row['differences'])}: "
            f"objective {row['objective']} now, {row['stored_objective']} stored."
        )
    raise Exit(0 if row["matches"] else 1)
