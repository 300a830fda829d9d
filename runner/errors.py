"""The errors that end a sweep part-way, and one run."""


class SweepError(RuntimeError):
    """The workers or the store failed beyond retrying. What was stored stays stored."""


class RunFailed(Exception):
    """A failure that a traceback would not explain. `cause` groups it with those like it."""

    def __init__(self, cause: str, details: str) -> None:
        super().__init__(f"{cause}: {details}")
        self.cause = cause
