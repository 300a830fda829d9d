"""The command `runner export`, which writes a view of a sweep as a file for other tools."""

from typing import Annotated

from typer import Option

from cli import options


def export(
    sweep: options.Sweep = None,
    db: options.Db = None,
    view: Annotated[
        str, Option(help="results, traces, metrics, solutions, outputs, provenance or kept.")
    ] = "results",
    format: Annotated[
        str | None, Option(help="csv, json, parquet or ioh. [default: as -o's extension says]")
    ] = None,
    output: options.Output = None,
) -> None:
    """Write a sweep's data for other tools."""
    import runner

    with runner.open_results(db) as results:
        results.export(sweep, output=output, format=format, view=view)
