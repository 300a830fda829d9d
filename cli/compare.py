"""The command `runner compare`, which ranks the configurations and tests each pair of them.

As text, it prints the ranking, the tests and a conclusion. Two names would leave a row no room for
its numbers, so the tests call each configuration by a number that the ranking gives it.
"""

import logging
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from cli import options
from cli.output import is_table, show_frame
from cli.terminal import paragraphs

if TYPE_CHECKING:
    from pandas import DataFrame

    from runner import Comparison

log = logging.getLogger("runner")

_MOST_ROWS_SHOWN = 20
_PAIR = ["group", "a", "b"]
_LEAD_AND_TEST = ["wins", "ties", "losses", "p", "significant", "effect", "difference"]
_TEST_OVER_SEEDS = {"p_seeds": "p", "significant_seeds": "significant", "effect_seeds": "effect"}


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
    if output or not is_table(format):
        for warning in found.warnings:
            log.warning("Warning: %s", warning)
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

    for warning in found.warnings:
        log.warning("%s", paragraphs(f"Warning: {warning}"))
    names = found.ranking.configuration.unique()
    numbers = {name: f"#{number}" for number, name in enumerate(names, 1)}
    pairs = found.pairs.assign(test=found.decided_by).head(_MOST_ROWS_SHOWN)
    show_frame(_numbered_ranking(found.ranking, numbers, {*pairs.a, *pairs.b}))
    if found.friedman_p is not None:
        print(f"\nFriedman's test: {show_p(found.friedman_p)}")
    if len(pairs):
        print(paragraphs(f"\n{found.test}:"))
        _print_pairs(pairs.assign(a=pairs.a.map(numbers), b=pairs.b.map(numbers)))
    if len(found.pairs) > _MOST_ROWS_SHOWN:
        print(
            f"... and {len(found.pairs) - _MOST_ROWS_SHOWN} more pairs; --format csv has them all"
        )
    print(paragraphs(f"\nMeasure: {found.measure}.\n{found.conclusion}"))


def _numbered_ranking(
    ranking: "DataFrame", numbers: dict[str, str], tested: set[str]
) -> "DataFrame":
    """Return the first rows of the ranking, and one for each other name that the tests show."""
    names = ranking.configuration
    shown = (ranking.index < _MOST_ROWS_SHOWN) | (names.isin(tested) & ~names.duplicated())
    numbered = ranking.copy()
    numbered.insert(ranking.columns.get_loc("configuration"), "#", names.map(numbers))
    return numbered[shown]


def _print_pairs(pairs: "DataFrame") -> None:
    """Print the pairs' tests. Those over seeds get a table of their own if there are both kinds."""
    from runner.analysis.stats.seeds import SHARED_LUCK

    if "p_seeds" in pairs:
        print("\nOver seeds: is a better than b on these problems?")
        over_seeds = pairs[pairs.p_seeds.notna()].filter([*_PAIR, *_TEST_OVER_SEEDS, "test"])
        show_frame(over_seeds.rename(columns=_TEST_OVER_SEEDS))
        if (pairs.test == SHARED_LUCK).any():
            print(
                paragraphs(
                    "Where a seed's luck seems to carry over from problem to problem, a t test on "
                    "each seed's mean overrides van Elteren's test if its p is larger."
                )
            )
        print("\nOver problems: would it be on others like them?")
        if pairs.p_seeds.isna().any():
            print(
                "A group that is not above has only this test: over seeds, if it has one problem."
            )
    show_frame(pairs.filter([*_PAIR, *_LEAD_AND_TEST]))
