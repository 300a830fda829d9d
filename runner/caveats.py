"""The caveats about flagged and unverified runs, which both drivers and analyses print.

A caveat is a sentence that a user must know before trusting a result. A flag is a reason to
distrust one run, as `runner.outcomes` defines it.
"""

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
    """Yield the caveats about flagged and unverified runs in the store's sweeps with these ids."""
    flagged = [row for sweep in sweeps for row in queries.flagged(store, sweep)]
    unverified = sum(queries.unverified(store, sweep) for sweep in sweeps)
    return caveats_from_counts(flagged, unverified)


def caveats_from_counts(flagged: Sequence[Record], unverified: int) -> Iterator[str]:
    """Yield a sentence for each flag that occurs, and one if any results are unverified.

    Args:
        flagged: Rows that have a `flag`, a `problem`, its `best_known` value and a number of `runs`.
        unverified: The number of results that nothing has checked.
    """
    for flag, meaning in _MEANINGS.items():
        rows = [row for row in flagged if row["flag"] == flag]
        if not rows:
            continue
        runs = sum(row["runs"] for row in rows)
        problems = listed(list(dict.fromkeys(row["problem"] for row in rows)))
        known = ", ".join(f"{row['best_known'] or 0:.10g}" for row in rows[:_MOST_NAMED])
        yield f"{runs:,} run(s) on {problems} {meaning.format(best_known=known)} Their flag is '{flag}'."
    if unverified:
        yield f"{unverified:,} result(s) are unverified: they are what the solver claimed."


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """Join the names with commas. Of many, give the first `most` and say how many more there are."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
