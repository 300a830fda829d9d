"""`runner.open_results`: a store, for reading."""

from runner.analysis.results import Results
from storage.location import Location
from storage.store import Store


def open_results(db: Location = None) -> Results:
    """Open an existing store, to read its results and make tables and figures of them.

    Args:
        db: The store, as a path or a URL; by default `$RUNNER_DB`, or else `results.db`.

    Returns:
        The store's results. Use them in a `with` block, or call their `close` method.

    Raises:
        StoreError: If the store does not exist or cannot be used.

    Examples:
        >>> import runner
        >>> spec = {"budget": {"evaluations": 50}, "problems": "sphere", "solvers": "random-search"}
        >>> _ = runner.sweep(spec | {"seeds": 2}, progress=False)
        >>> with runner.open_results() as results:
        ...     runs = results.runs()
        >>> runs[["problem", "solver", "seed", "evaluations"]]
          problem         solver  seed  evaluations
        0  sphere  random-search     0           50
        1  sphere  random-search     1           50
    """
    return Results(Store(db))
