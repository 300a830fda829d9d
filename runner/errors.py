"""The error that ends a sweep part-way."""


class SweepError(RuntimeError):
    """A sweep, tuning or reproduction could not go on, as when its workers fail beyond retrying.

    What was stored stays stored, so the same call resumes. A solver that fails does not raise
    this: its run is stored with the status `failed`.
    """
