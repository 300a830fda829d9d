"""The command `runner plot`, which draws one figure into a file."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cli import options

log = logging.getLogger("runner")


def plot(
    kind: Annotated[
        str,
        Argument(
            help="convergence, series, ecdf, performance-profile, data-profile, "
            "critical-difference, cactus, scatter, scaling, response, importance, box or solution."
        ),
    ],
    sweep: options.Sweeps = None,
    db: options.Db = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .png, .svg or .pdf. [default: KIND.png]")
    ] = None,
    problem: options.OneProblem = None,
    where: options.Where = None,
    by: options.By = None,
    measure: options.Measure = None,
    count_timeouts: options.CountTimeouts = False,
    x: Annotated[
        str | None,
        Option(
            "--x",
            help="evaluations or seconds; for scaling, a feature. [default: the budget's unit; n]",
        ),
    ] = None,
    size: Annotated[str | None, Option(help="one-column, two-column, or inches: 5 or 5x3.")] = None,
    caption: Annotated[bool, Option(help="Say under the figure what it shows.")] = True,
    pair: Annotated[
        tuple[str, str] | None, Option(metavar="A B", help="scatter. [default: the best two]")
    ] = None,
    name: Annotated[str | None, Option(help="series: which one.")] = None,
    param: Annotated[
        list[str] | None, Option("--param", "-p", help="response: one parameter, or two.")
    ] = None,
    bounds: Annotated[
        tuple[float, float] | None, Option(metavar="LOW HIGH", help="ecdf: the range of targets.")
    ] = None,
    target_gap: options.SuccessGap = None,
    tolerance: Annotated[float | None, Option(help="data-profile. [default: 0.001]")] = None,
    alpha: Annotated[float | None, Option(help="critical-difference. [default: 0.05]")] = None,
) -> None:
    """Draw a figure for a paper."""
    import runner

    output = output or Path(f"{kind}.png")
    with runner.open_results(db) as results:
        results.plot(
            kind,
            sweep,
            output=output,
            problem=problem,
            where=where,
            by=by,
            measure=measure,
            count_timeouts=count_timeouts,
            x=x,
            size=size,
            caption=caption,
            pair=pair,
            name=name,
            parameters=param,
            bounds=bounds,
            target_gap=target_gap,
            tolerance=tolerance,
            alpha=alpha,
        )
    log.info("Wrote %s", output)
