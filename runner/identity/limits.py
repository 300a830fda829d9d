"""A run's budget and hard timeout, and the form in which they are stored."""

import json
from dataclasses import asdict
from functools import lru_cache
from typing import NamedTuple

from algorithms import Budget
from storage.records import to_json


class Limits(NamedTuple):
    budget: Budget
    timeout: float | None


def default_timeout(seconds: float | None) -> float | None:
    return None if seconds is None else 2 * seconds + 30


def encode_limits(budget: Budget, timeout: float | None) -> str:
    """Part of a run's identity, so a timeout that only spells out the default is left out."""
    spelled_out = timeout == default_timeout(budget.seconds)
    fields = asdict(budget) | {"timeout": None if spelled_out else timeout}
    return to_json({name: value for name, value in fields.items() if value is not None})


@lru_cache(maxsize=256)
def decode_limits(text: str) -> Limits:
    fields = json.loads(text)
    timeout = fields.pop("timeout", None) or default_timeout(fields.get("seconds"))
    return Limits(Budget(**fields), timeout)
