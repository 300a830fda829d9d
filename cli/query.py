"""The command `runner query`, which runs a user's SQL on the store's views."""

from typing import Annotated

from typer import Argument

from cli import options
from cli.output import show


def query(
    sql: Annotated[str, Argument(help="One statement.")],
    db: options.Db = None,
    format: options.FormatOption = None,
    output: options.Output = None,
) -> None:
    """Run read-only SQL on the views, such as results, traces, metrics and solutions."""
    import runner

    with runner.open_results(db) as results:
        columns, rows = results.rows(sql)
    show(rows, format, output, columns)
