"""The command `runner delete`, which removes a sweep from the store, after asking."""

import sys
from typing import Annotated

from typer import Argument, Option, confirm

from cli import options
from cli.terminal import harmless


def delete(
    sweep: Annotated[str, Argument(help="Its name.")],
    db: options.Db = None,
    dropped: Annotated[
        bool, Option("--dropped", help="Also runs that edits have left in no sweep.")
    ] = False,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask.")] = False,
) -> None:
    """Delete a sweep and the runs that no other shares, and reclaim the space."""
    import runner

    if not yes:
        if not sys.stdin.isatty():
            raise runner.InputError("deleting cannot be undone; add --yes")
        confirm(f"Delete '{harmless(sweep)}' and its results for good?", abort=True, err=True)
    done = runner.delete(sweep, db, dropped=dropped)
    print(harmless(f"Deleted '{done['sweep']}' and {done['runs']:,} run(s)."))
    if not done["compacted"]:
        print(
            "Another sweep is running, so the store was not shrunk. New runs will reuse the space."
        )
