"""The side of the processes that a supervisor starts: load, run, score and report."""

__all__: list[str] = []
