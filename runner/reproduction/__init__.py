"""Runs a paper's experiments and sets its figures beside ours."""

__all__: list[str] = []
