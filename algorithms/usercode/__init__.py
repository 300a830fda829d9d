"""Finding, snapshotting and importing users' code."""

__all__: list[str] = []
