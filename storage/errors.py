"""What can go wrong with a store, sorted by what the caller can do about it."""


class StoreError(Exception):
    """The store of results, a SQLite file or a Postgres database, cannot be used as asked.

    For example, it is missing, is locked, is someone else's database or refuses a query. The message
    says which, and never holds a password.

    Examples:
        >>> import runner
        >>> try:
        ...     runner.open_results("missing.db")
        ... except runner.StoreError as error:
        ...     print(error)
        there is no store at missing.db. Run a sweep first, or give --db.
    """


class StoreUnavailable(StoreError):
    """The store may well work later: the server is down, the file is locked, the disk is full."""


class NoStore(StoreError):
    """Nothing has been stored there yet."""


class NotInSchema(StoreError):
    """A statement names a table or a column that the store does not have."""


class Unstorable(StoreError):
    """The store refuses a value, and always will."""


class SweepGone(StoreError):
    """The sweep was deleted while a driver was working on it."""
