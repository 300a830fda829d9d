"""Carrying out runs: in this process, or in a supervised one."""

__all__: list[str] = []
