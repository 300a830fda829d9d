"""What a reader has to say about how it understood a file."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

P = TypeVar("P")


class Reading(NamedTuple):
    remarks: tuple[str, ...] = ()
    corrected: bool = False
    """Version 0.1 read the file as another problem, so its stored runs do not apply."""


def reading_of(problem: object) -> Reading:
    return vars(problem).get("_reading", Reading())


def remarked(problem: P, remarks: Iterable[str], corrected: bool = False) -> P:
    before = reading_of(problem)
    said = tuple(dict.fromkeys([*before.remarks, *remarks]))
    vars(problem)["_reading"] = Reading(said, before.corrected or corrected)
    return problem
