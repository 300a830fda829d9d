"""Reads numbers and names from the words of a text file, with errors that name the line.

These serve formats with fixed rules, such as TSPLIB's, where the decimal mark is always a point.
Each function raises an InputError for a word that is not what it should be.
"""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from algorithms.core.errors import InputError, choose, located
from algorithms.core.problem import Vector

Line = tuple[int, str]
"""A line's number, from 1, and its text."""

_LINES_PER_BLOCK = 512


def number(word: str, line: int) -> float:
    """Return the finite number that `word` spells. `line` is its line's number, for the error."""
    try:
        value = float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in word:  # Python would read 1_0 as 10
        hint = " (write decimals with a point)" if "," in word else ""
        raise InputError(f"line {line}: '{word[:40]}' is not a number{hint}")
    return value


def whole(word: str, line: int) -> int:
    """Return the whole number that `word` spells, even as 3.0 or 1e3."""
    value = number(word, line)
    if not value.is_integer():
        raise InputError(f"line {line}: '{word}' is not a whole number")
    return int(value)


def count(word: str, line: int, below: float = 1e12) -> int:
    """Return the whole number that `word` spells, which must be at least 0 and under `below`."""
    value = whole(word, line)
    if not 0 <= value < below:
        raise InputError(f"line {line}: {word} is not from 0 to {below - 1:,.0f}")
    return value


def known(word: str, names: Collection[str], what: str, line: int) -> str:
    """Return the one of `names` that `word` spells, in any letter case.

    `what` says in the error what sort of thing the names are, such as "shift".
    """
    if word in names:
        return word
    with located(f"line {line}"):
        return choose(word, names, what)


def numbers(lines: Sequence[Line]) -> Vector:
    """Return all the blank-separated numbers on `lines` as one array, however they wrap."""
    blocks = [np.empty(0)]
    for start in range(0, len(lines), _LINES_PER_BLOCK):
        blocks.append(_numbers_of_block(lines[start : start + _LINES_PER_BLOCK]))
    return np.concatenate(blocks)


def _numbers_of_block(lines: Sequence[Line]) -> Vector:
    """Let NumPy read them all at once. If it cannot, go word by word, which finds the line."""
    joined = " ".join(text for _, text in lines)
    with suppress(ValueError):
        values = np.array(joined.split(), float)
        if "_" not in joined and np.isfinite(values).all():
            return values
    return np.array([number(word, line) for line, text in lines for word in text.split()])
