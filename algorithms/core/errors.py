"""The errors for input that the user can correct, and for a run that fails."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

_MOST_LISTED = 30


class InputError(ValueError):
    """Bad input, such as a damaged file or an unknown parameter.

    The message names the cause, and commands show it without a traceback. Raise it in a reader or a
    problem of your own to have the same.
    """


class RunFailed(Exception):
    """A run's failure that a traceback would not explain. Failures are grouped by `cause`."""

    def __init__(self, cause: str, details: str) -> None:
        super().__init__(f"{cause}: {details}")
        self.cause = cause


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name, in front of any InputError raised in a `with` block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice closest to `word`, or else lists the choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[close[0]]}'?"
    if not by_lower:
        return "There are none."
    names = sorted(by_lower.values())
    if len(names) > _MOST_LISTED:
        names[_MOST_LISTED:] = ["..."]
    return f"Choose from: {', '.join(names)}."


def choose(word: str, choices: Collection[str], what: str) -> str:
    """Return the choice that `word` spells, whatever its letter case and its use of - and _.

    If there is none, raise an InputError that calls the word an unknown `what`.
    """
    if word in choices:
        return word
    for choice in choices:
        if _plain(choice) == _plain(word):
            return choice
    raise InputError(f"unknown {what} '{word}'. {suggest(word, choices)}")


def missing_extra(what: str, extra: str) -> InputError:
    """Return the error that says that `what` needs this extra of ours, and how to install it."""
    return InputError(
        f"{what} needs the '{extra}' extra. "
        f'In a checkout of solver-runner, run: pip install ".[{extra}]"'
    )


def _plain(word: str) -> str:
    return word.strip().lower().replace("-", "_")
