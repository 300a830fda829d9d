"""What can go wrong with a store."""


class StoreError(Exception):
    """The store cannot be used as asked. The message never holds a password."""


class StoreUnavailable(StoreError):
    """The store may well work later: the server is down, the file is locked, the disk is full."""


class NoStore(StoreError):
    """Nothing has been stored there yet."""


class Unstorable(StoreError):
    """The store refuses a value, and always will."""


class SweepGone(StoreError):
    """The sweep was deleted under its driver."""
