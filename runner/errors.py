"""The error that ends a sweep part-way."""


class SweepError(RuntimeError):
    """The workers or the store failed beyond retrying. What was stored stays stored."""
