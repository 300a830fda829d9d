"""Attaches to a problem the caveats about how its file was read.

A caveat is a sentence that a user must know before trusting the reading, such as "every edge has
length 1". Readers attach them here, and `load_problem` and sweeps print them.

They are kept inside the problem object, so run ids and stored pickles hold the names of this
module, of `Reading` and its fields, and of the attribute `_reading`. Those names must not change,
which is why caveats are called remarks here.
"""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

P = TypeVar("P")


class Reading(NamedTuple):
    """How a file was understood.

    Attributes:
        remarks: The caveats, each a sentence without its full stop.
        corrected: Whether version 0.1 read the file as another problem, so that the runs which it
            stored do not apply.
    """

    remarks: tuple[str, ...] = ()
    corrected: bool = False


def reading_of(problem: object) -> Reading:
    """Return what has been attached to `problem`, or an empty Reading."""
    return vars(problem).get("_reading", Reading())


def add_caveats(problem: P, caveats: Iterable[str], corrected: bool = False) -> P:
    """Add `caveats` to the problem's Reading in place, without repeats. Return the same problem.

    Once a reading has been marked as `corrected`, it stays so.
    """
    before = reading_of(problem)
    distinct = tuple(dict.fromkeys([*before.remarks, *caveats]))
    vars(problem)["_reading"] = Reading(distinct, before.corrected or corrected)
    return problem
