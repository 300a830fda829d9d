"""What a reader must know before trusting sweeps' results. Drivers and analyses both say it."""

from collections.abc import Iterator, Sequence

from runner.outcomes import Flag
from storage import queries
from storage.queries import Record
from storage.store import Store

_MOST_NAMED = 12
_MEANINGS = {
    Flag.BEATS_OPTIMUM: "beat the proven optimum {best_known}. Check the instance and that value.",
    Flag.BOUND_CONTRADICTED: "claim a bound or an optimum that a verified solution, or the best "
    "known value, contradicts. Their proofs do not count.",
    Flag.FEASIBILITY_DISPUTED: "disagree with other runs, or with the best known value, on whether "
    "there is a solution.",
    Flag.STARVED: "were limited by wall time but got much less CPU than they asked for, so "
    'comparing them is unfair. Use fewer workers and --redo, or clock = "cpu".',
}


def caveats(store: Store, sweeps: Sequence[int]) -> Iterator[str]:
    """The sentences about flagged and unverified runs in the sweeps with these ids."""
    flagged = [row for sweep in sweeps for row in queries.flagged(store, sweep)]
    return doubts(flagged, sum(queries.unverified(store, sweep) for sweep in sweeps))


def doubts(flagged: Sequence[Record], unverified: int) -> Iterator[str]:
    """A sentence for each flag, and one for the number of unverified results.

    A row of `flagged` has a `flag`, a `problem`, its `best_known` value and a number of `runs`.
    """
    for flag, meaning in _MEANINGS.items():
        if rows := [row for row in flagged if row["flag"] == flag]:
            names = listed(list(dict.fromkeys(row["problem"] for row in rows)))
            known = ", ".join(f"{row['best_known'] or 0:.10g}" for row in rows[:_MOST_NAMED])
            yield (
                f"{sum(row['runs'] for row in rows):,} run(s) on {names} "
                f"{meaning.format(best_known=known)} Their flag is '{flag}'."
            )
    if unverified:
        yield f"{unverified:,} result(s) are unverified: they are what the solver claimed."


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """The names with commas between them; of many, the first `most` and how many more there are."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
