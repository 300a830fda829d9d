"""Starts the processes that users' code runs in, and enforces limits. It runs no such code itself."""

__all__: list[str] = []
