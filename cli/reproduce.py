"""The command `runner reproduce`, which runs a paper's experiments and prints a verdict on each claim.

A claim is a number that the paper prints. A part is a piece of the paper, such as one table, with
its claims. A control is a measurement of our own that the paper lacks, so it gets no verdict.
"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cli import options
from cli.options import Format
from cli.output import show_frame


def reproduce(
    paper: Annotated[str, Argument(help="Such as snr; a wrong name lists them.")],
    db: options.Db = None,
    data: Annotated[Path | None, Option(help="The folder of public instances.")] = None,
    quick: Annotated[bool, Option("--quick", help="Fewer, smaller runs: about a minute.")] = False,
    only: Annotated[
        list[str] | None,
        Option(
            metavar="PART",
            help="Just this part of the paper, such as one of its tables. Repeatable.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="For plots and tables. [default: reproduce-PAPER]"),
    ] = None,
    workers: options.Workers = None,
    address: options.Address = None,
    format: options.FormatOption = None,
) -> None:
    """Run a paper's experiments, and print the numbers that it claims beside ours."""
    import runner
    from runner.reproduction.paper import CONTROL

    table = runner.reproduce(
        paper,
        db,
        data=data,
        quick=quick,
        only=only or (),
        output=output,
        workers=workers,
        address=address,
    )
    controls = table[table.verdict == CONTROL]
    if controls.empty or format in (Format.csv, Format.json):
        show_frame(table, format)
        return
    show_frame(table.drop(controls.index), format)
    print("\nOur own controls, which are not in the paper:\n")
    show_frame(controls[["part", "claim", "ours"]].rename(columns={"claim": "control"}), format)
