"""What a reader must know before trusting sweeps' results. Drivers and analyses both say it."""

from collections.abc import Iterator, Sequence

from storage import queries
from storage.store import Store


def caveats(store: Store, sweeps: Sequence[int]) -> Iterator[str]:
    if claims := sum(queries.unverified(store, sweep) for sweep in sweeps):
        yield f"{claims:,} result(s) are unverified: they are what the solver claimed."
