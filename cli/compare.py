"""runner compare"""

import logging
from typing import Annotated

from typer import Option

from cli import options
from cli.options import Format
from cli.output import chosen, show_frame
from cli.terminal import harmless

log = logging.getLogger("runner")

_SHOWN = 20


def compare(
    sweep: options.Sweeps = None,
    db: options.Db = None,
    where: options.Where = None,
    by: options.By = None,
    measure: options.Measure = None,
    count_timeouts: options.CountTimeouts = False,
    alpha: Annotated[float, Option(help="The significance level.")] = 0.05,
    ranking: Annotated[
        bool, Option("--ranking", help="In other formats, write the ranking instead of the pairs.")
    ] = False,
    format: options.FormatOption = None,
    output: options.Output = None,
) -> None:
    """Say which configuration is best, and whether that is real."""
    import runner
    from runner.analysis.verdict.wording import show_p

    with runner.open_results(db) as results:
        found = results.compare(
            sweep, where=where, by=by, measure=measure, count_timeouts=count_timeouts, alpha=alpha
        )
    for warning in found.warnings:
        log.warning("Warning: %s", warning)
    if output or chosen(format, output) != Format.table:
        show_frame(found.ranking if ranking else found.pairs, format, output)
        log.info("Measure: %s.\n%s", found.measure, found.conclusion)
        return
    show_frame(found.ranking.head(_SHOWN))
    if found.friedman_p is not None:
        print(f"\nFriedman's test: {show_p(found.friedman_p)}")
    print(harmless(f"\n{found.test}:"))
    show_frame(found.pairs.head(_SHOWN).filter(regex="^(?!p_raw|difference_|effect_[lh])"))
    if len(found.pairs) > _SHOWN:
        print(f"... and {len(found.pairs) - _SHOWN} more pairs; --format csv has them all")
    print(harmless(f"\nMeasure: {found.measure}.\n{found.conclusion}"))
