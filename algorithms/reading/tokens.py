"""Numbers from lines of text, with errors that name the line."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from algorithms.core.errors import InputError, choose, located
from algorithms.core.problem import Vector

Line = tuple[int, str]
"""A line's number and its text."""


def number(word: str, line: int) -> float:
    try:
        value = float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in word:
        hint = " (write decimals with a point)" if "," in word else ""
        raise InputError(f"line {line}: '{word[:40]}' is not a number{hint}")
    return value


def whole(word: str, line: int) -> int:
    value = number(word, line)
    if not value.is_integer():
        raise InputError(f"line {line}: '{word}' is not a whole number")
    return int(value)


def count(word: str, line: int, below: float = 1e12) -> int:
    if not 0 <= (value := whole(word, line)) < below:
        raise InputError(f"line {line}: {word} is not from 0 to {below - 1:,.0f}")
    return value


def known(word: str, names: Collection[str], what: str, line: int) -> str:
    if word in names:
        return word
    with located(f"line {line}"):
        return choose(word, names, what)


def numbers(lines: Sequence[Line]) -> Vector:
    """All the blank-separated numbers on the lines, however they wrap."""
    blocks = [np.empty(0)]
    for start in range(0, len(lines), 512):
        block = lines[start : start + 512]
        text = " ".join(text for _, text in block)
        try:
            values = np.array(text.split(), float)
            if "_" in text or not np.isfinite(values).all():
                raise ValueError
        except ValueError:
            values = np.array([number(word, at) for at, text in block for word in text.split()])
        blocks.append(values)
    return np.concatenate(blocks)
