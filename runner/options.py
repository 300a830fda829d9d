"""How to drive a sweep, as opposed to what is in it."""

from typing import NamedTuple


class Options(NamedTuple):
    workers: int | None = None
    address: str | None = None
    fail_fast: bool = False
    progress: bool = True
