"""runner compare"""

import logging
from typing import Annotated

from typer import Option

from cli import options
from cli.options import Format
from cli.output import chosen, harmless, show_frame

log = logging.getLogger("runner")

_SHOWN = 20


def compare(
    sweep: options.Sweeps = None,
    db: options.Db = None,
    where: options.Where = None,
    by: options.By = None,
    alpha: Annotated[float, Option(help="The significance level.")] = 0.05,
    ranking: Annotated[
        bool, Option("--ranking", help="In other formats, write the ranking instead of the pairs.")
    ] = False,
    format: options.FormatOption = None,
    output: options.Output = None,
) -> None:
    """Say which configuration is best, and whether that is real."""
    import runner
    from runner.analysis.compare import show_p

    with runner.open_results(db) as results:
        found = results.compare(sweep, where=where, by=by, alpha=alpha)
    for warning in found.warnings:
        log.warning("Warning: %s", warning)
    if output or chosen(format, output) != Format.table:
        show_frame(found.ranking if ranking else found.pairs, format, output)
        log.info("%s", found.conclusion)
        return
    show_frame(found.ranking.head(_SHOWN))
    if found.friedman_p is not None:
        print(f"\nFriedman's test: {show_p(found.friedman_p)}")
    print(harmless(f"\n{found.test}:"))
    show_frame(found.pairs.head(_SHOWN).filter(regex="^(?!p_raw|difference_)"))
    if len(found.pairs) > _SHOWN:
        print(f"... and {len(found.pairs) - _SHOWN} more pairs; --format csv has them all")
    print(harmless(f"\n{found.conclusion}"))
