"""The command `runner summary`: a row of statistics for each problem and configuration."""

from typing import Annotated

from typer import Option

from cli import options
from cli.output import show_frame


def summary(
    sweep: options.Sweeps = None,
    db: options.Db = None,
    where: options.Where = None,
    by: options.By = None,
    measure: options.Measure = None,
    count_timeouts: options.CountTimeouts = False,
    overall: Annotated[
        bool, Option("--overall", help="One row per configuration: ranks and gaps over problems.")
    ] = False,
    target_gap: options.SuccessGap = None,
    target: Annotated[float | None, Option(help="Success means this objective value.")] = None,
    format: options.FormatOption = None,
    output: options.Output = None,
) -> None:
    """Summarise each configuration on each problem."""
    import runner

    with runner.open_results(db) as results:
        table = results.summary(
            sweep,
            where=where,
            by=by,
            measure=measure,
            count_timeouts=count_timeouts,
            overall=overall,
            target_gap=target_gap,
            target=target,
        )
    show_frame(table, format, output)
