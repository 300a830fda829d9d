"""The plain records that go into and come out of the store, and the JSON that they hold.

A run is one configuration on one problem, with a budget and a seed. A configuration is a solver
with values for its parameters. Each of these has a key, a hash of its content that is the same in
every store. Runs and sweeps also have an id, a number that means something in one store only.
A definition is the JSON from which a worker builds a problem or a solver.

Workers import nothing else from this package, so this module must not load a database library.
"""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

Point = tuple[int, float, float, float]
"""One improvement in a run's trace: evaluations, seconds, objective and violation."""


class ProblemRecord(NamedTuple):
    """A problem. The fields `name`, `best_known`, `proven` and `features` belong to one sweep.

    Attributes:
        key: The hash of its content.
        kind: Its family, such as "tsp".
        sense: "min" or "max".
        dimension: Its number of variables, cities or the like.
        continuous: Whether its variables are real numbers.
        slack: By what fraction a run must beat a proven optimum to be flagged.
        definition: The JSON that it is built from.
        source: The user's code for it, if it has any.
        name: What the sweep calls it.
        best_known: The best objective that is known for it.
        proven: Whether that value is known to be optimal.
        absolute: Whether its gaps are plain differences, as the size of its optimum means nothing.
        features: JSON of the values by which problems can be chosen and grouped.
    """

    key: str
    kind: str
    sense: str
    dimension: int
    continuous: bool
    slack: float
    definition: str
    source: str | None
    name: str
    best_known: float | None
    proven: bool
    absolute: bool = False
    features: str = "{}"


class SolverRecord(NamedTuple):
    """A solver without its parameters. `source` is the user's code for it, if it has any."""

    key: str
    definition: str
    source: str | None


class ConfigRecord(NamedTuple):
    """A configuration. The fields `name` and `label` belong to one sweep.

    Attributes:
        key: The hash of its content.
        solver: The solver's key.
        params: JSON of the parameters' values.
        name: The solver's name.
        label: What the sweep calls the entry that it comes from.
    """

    key: str
    solver: str
    params: str
    name: str
    label: str


class PlannedRun(NamedTuple):
    """A planned run. Users know its `key` as the run_id.

    `problem` and `config` are keys, and `budget` is JSON.
    """

    key: str
    problem: str
    config: str
    budget: str
    seed: int


class SweepRecord(NamedTuple):
    """A sweep, without what it contains.

    Attributes:
        name: Its name, which no other sweep in the store has.
        spec: The sweep as its user wrote it.
        plan: A digest of everything planned. While it is unchanged, so is the sweep's set of runs.
        budget: JSON of its budget.
        resources: JSON of what each run is given.
        git_commit: The commit of the sweep file's folder, if that is in a repository.
    """

    name: str
    spec: str
    plan: str
    budget: str
    resources: str
    git_commit: str | None


class Contents(NamedTuple):
    """Everything in a sweep. Each of the `files` is a digest and its content.

    The iterables are read once, in this order, so a large sweep need never be in memory.
    """

    files: Iterable[tuple[str, bytes]]
    problems: Sequence[ProblemRecord]
    solvers: Sequence[SolverRecord]
    configs: Iterable[ConfigRecord]
    runs: Iterable[PlannedRun]


class Checkpoint(NamedTuple):
    """The point from which an unfinished run can go on.

    Attributes:
        run: The run's id.
        evaluations: How many it had spent by then.
        seconds: How long it had taken, by its budget's clock.
        content: All that a worker needs to go on, which only a worker reads.
    """

    run: int
    evaluations: int
    seconds: float
    content: bytes


class Task(NamedTuple):
    """A run as a worker gets it.

    `run` is its id, `problem` and `solver` are keys of definitions, and `params` and `budget` are JSON.
    A run that was interrupted may have a `checkpoint` to go on from.
    """

    run: int
    problem: str
    solver: str
    params: str
    budget: str
    seed: int
    checkpoint: Checkpoint | None = None


class Environment(NamedTuple):
    """A machine that runs are made on. `versions` is JSON of the versions of its packages."""

    key: str
    host: str
    cpu: str
    versions: str


class Outcome(NamedTuple):
    """How a run ended. The fields before `solution` are columns of the table `outcomes`.

    Attributes:
        run: The run's id.
        status: "done", "failed" or "timeout".
        environment: The key of the `Environment` that it was made in.
        objective: That of its best solution, in the problem's own sense.
        violation: That of its best solution; 0 if it is feasible.
        evaluations: How many it spent.
        seconds: How long it took, by its budget's clock.
        stop_reason: Why it ended.
        cause: A short text shared by all runs that failed for one reason.
        error: The whole message of a failure.
        output: The end of what it printed.
        verified: Whether the problem re-scored the solution; None without an objective.
        solved: Whether it reached its target or claimed a proof. Other runs may contradict that.
        bound: The solver's bound on the optimum.
        cpu_seconds: The CPU time that it used.
        memory: The most memory that it used, in bytes.
        exit_code: That of an external program.
        std_error: The standard error of a noisy objective.
        info: JSON of what else the solver reported.
        starved: Whether a limit on wall time ended a run that had got too little CPU.
        resumed: How many times it went on from a checkpoint.
        solution: JSON of its best solution.
        trace: Its improvements, in order.
        metrics: For each name that it logged, points of evaluations, value and seconds.
        files: The content of each file that it kept, by name.
    """

    run: int
    status: str
    environment: str | None = None
    objective: float | None = None
    violation: float | None = None
    evaluations: int | None = None
    seconds: float | None = None
    stop_reason: str | None = None
    cause: str | None = None
    error: str | None = None
    output: str | None = None
    verified: bool | None = None
    solved: bool = False
    bound: float | None = None
    cpu_seconds: float | None = None
    memory: int | None = None
    exit_code: int | None = None
    std_error: float | None = None
    info: str | None = None
    starved: bool | None = None
    resumed: int = 0
    solution: str | None = None
    trace: Sequence[Point] = ()
    metrics: Mapping[str, Sequence[tuple[int, float, float]]] | None = None
    files: Mapping[str, bytes] | None = None


class LiveTrace(NamedTuple):
    """News of an unfinished run, so that it can be watched.

    Attributes:
        run: The run's id.
        first_step: The place in its trace of the first of `points`. With 0, the trace starts again.
        points: The new points, or None if it is no longer running.
    """

    run: int
    first_step: int
    points: Sequence[Point] | None


_encode = json.JSONEncoder(
    sort_keys=True, separators=(",", ":"), allow_nan=False, ensure_ascii=False
).encode
# Strings are matched too, so that what looks like a number inside one is passed over.
_STRING_OR_LARGE_FLOAT = re.compile(r'"(?:[^"\\]|\\.)*"|\d[\d.]*e\+\d+')


def to_json(value: Any) -> str:
    """Return valid JSON that is the same for equal values, so that keys can be hashed from it.

    Numbers that are not finite become the strings "Infinity", "-Infinity" and "NaN".
    """
    try:
        text = _encode(value)
    except ValueError:
        text = _encode(spell_non_finite(value))
    if "e+" not in text:
        return text
    return _STRING_OR_LARGE_FLOAT.sub(_without_exponent, text)


def _without_exponent(match: re.Match[str]) -> str:
    """Write a float out in full. Postgres would hand 1e+22 back as an integer, another number."""
    token = match[0]
    if token.startswith('"'):
        return token
    return f"{Decimal(token):f}.0"


def spell_non_finite(value: Any) -> Any:
    """Return `value` with each infinity or NaN, at any depth, replaced by its name in JSON."""
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, list | tuple):
        return [spell_non_finite(item) for item in value]
    if isinstance(value, dict):
        return {key: spell_non_finite(item) for key, item in value.items()}
    return value


def storable(text: str) -> str:
    """Return `text` with the NULs and lone surrogates, which databases refuse, replaced."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()
