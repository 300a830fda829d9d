"""A run's budget and hard timeout, and the form in which they are stored."""

import json
from dataclasses import asdict
from functools import lru_cache
from typing import NamedTuple

from algorithms import Budget
from storage.records import to_json


class Limits(NamedTuple):
    """A run's budget, and the wall seconds after which it is ended by force; None for never."""

    budget: Budget
    timeout: float | None


def default_timeout(budget: Budget) -> float | None:
    """Return the timeout for a budget of seconds, or None if the budget has none.

    A timeout counts wall time, of which a busy machine needs much for a second of CPU.
    """
    if not budget.seconds:
        return None
    factor = 10 if budget.clock == "cpu" else 2
    return factor * budget.seconds + 30


def encode_limits(budget: Budget, timeout: float | None) -> str:
    """Return the limits as JSON. It is part of a run's id, so what only spells out a default is left out."""
    fields = asdict(budget) | {"timeout": None if timeout == default_timeout(budget) else timeout}
    return to_json({name: value for name, value in fields.items() if value not in (None, "wall")})


@lru_cache(maxsize=256)
def decode_limits(text: str) -> Limits:
    """Return the limits that `encode_limits` wrote as this text."""
    fields = json.loads(text)
    timeout = fields.pop("timeout", None)
    budget = Budget(**fields)
    return Limits(budget, timeout or default_timeout(budget))
