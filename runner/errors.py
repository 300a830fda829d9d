"""Errors that end a sweep part-way. What was stored stays stored."""


class ClusterError(RuntimeError):
    """Ray or its workers failed in a way that trying again will not mend."""
