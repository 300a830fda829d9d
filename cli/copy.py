"""The command `runner copy`, which copies sweeps from one store to another."""

from typing import Annotated

from typer import Argument, Option

from cli import options
from cli.output import show


def copy(
    to: Annotated[str, Option(metavar="PATH|URL", help="The store to copy to.")],
    sweep: Annotated[str | None, Argument(help="[default: every sweep]")] = None,
    db: options.Db = None,
    name: Annotated[str | None, Option("--as", help="The copy's name.")] = None,
    format: options.FormatOption = None,
) -> None:
    """Copy sweeps to another store. Results that it has already are not copied again."""
    import runner

    show(runner.copy(sweep, db, to=to, name=name), format)
