"""The command `runner table`: the table of problems by configurations that papers print."""

from typing import Annotated

from typer import Option

from cli import options
from cli.output import show_frame


def table(
    sweep: options.Sweeps = None,
    db: options.Db = None,
    where: options.Where = None,
    by: options.By = None,
    measure: options.Measure = None,
    count_timeouts: options.CountTimeouts = False,
    alpha: Annotated[float, Option(help="The significance level of the marks.")] = 0.05,
    format: options.FormatOption = None,
    output: options.Output = None,
) -> None:
    """Print problems by configurations, as a paper would."""
    import runner

    with runner.open_results(db) as results:
        found = results.table(
            sweep, where=where, by=by, alpha=alpha, measure=measure, count_timeouts=count_timeouts
        )
    show_frame(found, format, output)
