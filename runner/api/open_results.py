"""`runner.open_results`: a store, for reading."""

from runner.analysis.results import Results
from storage.location import Location
from storage.store import Store


def open_results(db: Location = None) -> Results:
    """Open an existing store: a path, a URL, or by default RUNNER_DB or results.db."""
    return Results(Store(db))
