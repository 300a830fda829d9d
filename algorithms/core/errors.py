"""The errors for input that the user can correct, and for a run that fails."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the cause and is shown without a traceback."""


class RunFailed(Exception):
    """A failure that a traceback would not explain. `cause` groups it with those like it."""

    def __init__(self, cause: str, details: str) -> None:
        super().__init__(f"{cause}: {details}")
        self.cause = cause


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or else lists them."""
    by_lower = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[close[0]]}'?"
    if not by_lower:
        return "There are none."
    names = sorted(by_lower.values())
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def choose(word: str, choices: Collection[str], what: str) -> str:
    """The choice that `word` spells, whatever its letter case and its use of - and _."""
    if word in choices:
        return word
    for choice in choices:
        if _plain(choice) == _plain(word):
            return choice
    raise InputError(f"unknown {what} '{word}'. {suggest(word, choices)}")


def missing_extra(what: str, extra: str) -> InputError:
    return InputError(
        f"{what} needs the '{extra}' extra. "
        f'In a checkout of solver-runner, run: pip install ".[{extra}]"'
    )


def _plain(word: str) -> str:
    return word.strip().lower().replace("-", "_")
