"""What a reader must know before trusting sweeps' results. Drivers and analyses both say it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from storage import queries
from storage.store import Store

_FLAGS = {
    "beats proven optimum": "beat the proven optimum {best_known}. Check the instance and that value.",
    "bound contradicted": "claim a bound or an optimum that a verified solution, or the proven optimum, beats.",
    "feasibility disputed": "disagree with other runs on whether there is a solution.",
    "starved of CPU": "were limited by wall time but got much less CPU than they asked for, so "
    'comparing them is unfair. Use fewer workers and --redo, or clock = "cpu".',
}


def caveats(store: Store, sweeps: Sequence[int]) -> Iterator[str]:
    flagged = defaultdict(list)
    for row in (row for sweep in sweeps for row in queries.flagged(store, sweep)):
        flagged[row["flag"]].append(row)
    for flag, rows in flagged.items():
        problems = list(dict.fromkeys(row["problem"] for row in rows))
        names = ", ".join(problems[:5]) + (f" and {len(problems) - 5} more" * (len(problems) > 5))
        known = ", ".join(f"{row['best_known'] or 0:.10g}" for row in rows[:5])
        yield (
            f"{sum(row['runs'] for row in rows):,} run(s) on {names} "
            f"{_FLAGS[flag].format(best_known=known)} Their flag is '{flag}'."
        )
    if claims := sum(queries.unverified(store, sweep) for sweep in sweeps):
        yield f"{claims:,} result(s) are unverified: they are what the solver claimed."
