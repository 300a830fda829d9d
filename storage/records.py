"""The plain records that go into and come out of the store. Workers import nothing else here."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

Point = tuple[int, float, float, float]
"""Evaluations, seconds, objective and violation."""


class ProblemRecord(NamedTuple):
    key: str
    kind: str
    sense: str
    dimension: int
    continuous: bool
    slack: float
    """By what fraction a run must beat a proven optimum to be flagged."""
    definition: str
    source: str | None
    name: str
    best_known: float | None
    proven: bool
    absolute: bool = False
    """Whether its gaps are plain differences, as the size of its optimum means nothing."""
    features: str = "{}"


class SolverRecord(NamedTuple):
    key: str
    definition: str
    source: str | None


class ConfigRecord(NamedTuple):
    key: str
    solver: str
    params: str
    name: str
    label: str


class RunRecord(NamedTuple):
    key: str
    problem: str
    config: str
    budget: str
    seed: int


class SweepRecord(NamedTuple):
    name: str
    spec: str
    plan: str
    """A digest of everything planned; while it is unchanged, so is the sweep's set of runs."""
    budget: str
    resources: str
    git_commit: str | None


class Contents(NamedTuple):
    """Everything in a sweep. The iterables are read once, in this order."""

    files: Iterable[tuple[str, bytes]]
    problems: Sequence[ProblemRecord]
    solvers: Sequence[SolverRecord]
    configs: Iterable[ConfigRecord]
    runs: Iterable[RunRecord]


class Task(NamedTuple):
    """A run to carry out. `problem` and `solver` are keys of definitions."""

    run: int
    problem: str
    solver: str
    params: str
    budget: str
    seed: int


class Environment(NamedTuple):
    key: str
    host: str
    cpu: str
    versions: str


class Outcome(NamedTuple):
    run: int
    status: str
    environment: str | None = None
    objective: float | None = None
    violation: float | None = None
    evaluations: int | None = None
    seconds: float | None = None
    stop_reason: str | None = None
    cause: str | None = None
    """A short text shared by all runs that failed for one reason."""
    error: str | None = None
    output: str | None = None
    verified: bool | None = None
    """Whether the problem re-scored the solution; None without an objective."""
    solved: bool = False
    bound: float | None = None
    cpu_seconds: float | None = None
    memory: int | None = None
    exit_code: int | None = None
    std_error: float | None = None
    info: str | None = None
    starved: bool | None = None
    """Whether a limit on wall time ended a run that had got too little CPU."""
    solution: str | None = None
    trace: Sequence[Point] = ()
    metrics: Mapping[str, Sequence[tuple[int, float, float]]] | None = None
    """Evaluations, value and seconds."""
    files: Mapping[str, bytes] | None = None


class LiveTrace(NamedTuple):
    """The points of an unfinished run from `first_step` on. None: it is no longer running."""

    run: int
    first_step: int
    points: Sequence[Point] | None


_encode = json.JSONEncoder(
    sort_keys=True, separators=(",", ":"), allow_nan=False, ensure_ascii=False
).encode
_STRING_OR_LARGE_FLOAT = re.compile(r'"(?:[^"\\]|\\.)*"|\d[\d.]*e\+\d+')


def to_json(value: Any) -> str:
    """Canonical, valid JSON. Numbers that are not finite become "Infinity", "-Infinity", "NaN"."""
    try:
        text = _encode(value)
    except ValueError:
        text = _encode(spell_non_finite(value))
    if "e+" not in text:
        return text
    # Postgres would hand 1e+22 back as an integer, which is another number.
    return _STRING_OR_LARGE_FLOAT.sub(
        lambda match: match[0] if match[0][0] == '"' else f"{Decimal(match[0]):f}.0", text
    )


def spell_non_finite(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, list | tuple):
        return [spell_non_finite(item) for item in value]
    if isinstance(value, dict):
        return {key: spell_non_finite(item) for key, item in value.items()}
    return value


def storable(text: str) -> str:
    """Text without the NULs and lone surrogates that databases refuse."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()
