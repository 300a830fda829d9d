"""runner compare"""

import logging
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from cli import options
from cli.options import Format
from cli.output import chosen, show_frame
from cli.terminal import harmless

if TYPE_CHECKING:
    from runner import Comparison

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
    baseline: Annotated[
        str | None, Option(metavar="LABEL", help="Test each other configuration against this one.")
    ] = None,
    fail_if_worse: Annotated[
        bool,
        Option(
            "--fail-if-worse", help="Exit with 1 if one is significantly worse than the baseline."
        ),
    ] = False,
    ranking: Annotated[
        bool, Option("--ranking", help="In other formats, write the ranking instead of the pairs.")
    ] = False,
    format: options.FormatOption = None,
    output: options.Output = None,
) -> None:
    """Say which configuration is best, and whether that is real."""
    import runner

    if fail_if_worse and baseline is None:
        raise runner.InputError("--fail-if-worse needs a --baseline to be worse than")
    with runner.open_results(db) as results:
        found = results.compare(
            sweep,
            where=where,
            by=by,
            measure=measure,
            count_timeouts=count_timeouts,
            alpha=alpha,
            baseline=baseline,
        )
    for warning in found.warnings:
        log.warning("Warning: %s", warning)
    if output or chosen(format, output) != Format.table:
        table = found.ranking if ranking else found.pairs
        table.attrs["notes"] = found.warnings
        show_frame(table, format, output)
        log.info("Measure: %s.\n%s", found.measure, found.conclusion)
    else:
        _print(found)
    if fail_if_worse and found.worse:
        raise Exit(1)


def _print(found: "Comparison") -> None:
    from runner.analysis.stats.wording import show_p

    show_frame(found.ranking.head(_SHOWN))
    if found.friedman_p is not None:
        print(f"\nFriedman's test: {show_p(found.friedman_p)}")
    if len(found.pairs):
        print(harmless(f"\n{found.test}:"))
        show_frame(found.pairs.head(_SHOWN).filter(regex="^(?!p_raw|difference_|effect_[lh])"))
    if len(found.pairs) > _SHOWN:
        print(f"... and {len(found.pairs) - _SHOWN} more pairs; --format csv has them all")
    print(harmless(f"\nMeasure: {found.measure}.\n{found.conclusion}"))
