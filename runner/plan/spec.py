"""The structure of a sweep file."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ByteSize,
    ConfigDict,
    Field,
    PlainSerializer,
    TypeAdapter,
    ValidationError,
    WrapValidator,
    model_validator,
)

from algorithms import Problem
from algorithms.core.errors import InputError
from algorithms.references import is_reference
from runner.plan.document import Document
from runner.plan.formulas import Formula
from runner.plan.slurm import Slurm
from runner.plan.tables import Name, Real, Seed, Table, Whole, listed

MAX_AXIS = 1_000_000
M = TypeVar("M", bound=BaseModel)


def _lowered(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


_NAME = TypeAdapter(Name, config=ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True))


def _code(value: Any) -> Any:
    if callable(value) or isinstance(value, Problem):
        return value
    if not isinstance(value, str | int | float):
        raise ValueError("should be a name, a function or a Problem")
    return _NAME.validate_python(value)


Code = Annotated[Any, AfterValidator(_code)]
"""A name, or from Python the thing itself."""


def _entries(key: str) -> BeforeValidator:
    """A bare name or object stands for an entry with no other keys."""

    def entry(item: Any) -> Any:
        if key == "kind" and isinstance(item, str):
            return problem_entry(item)
        return {key: item} if callable(item) or isinstance(item, str | Problem) else item

    return BeforeValidator(lambda value: list(map(entry, listed(value))))


def problem_entry(problem: Any, kind: Any = None) -> dict[str, Any]:
    """For a file, a kind or the user's own, told apart by their looks."""
    if isinstance(problem, dict):
        return dict(problem)
    if is_reference(problem):
        return {"kind": problem}
    if kind is None and not re.search(r"[./\\*?]", problem) and not Path(problem).is_file():
        return {"kind": problem}
    return {"file": problem} | ({} if kind is None else {"kind": kind})


class Entry(Table):
    """A table whose other keys are parameters."""

    model_config = ConfigDict(extra="allow")

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


def split_keys(
    model: type[M], given: Mapping[str, Any], is_theirs: Callable[[str], bool]
) -> tuple[M, dict[str, Any]]:
    """Our keys of an entry, and its parameters. A name that the user's function takes is theirs."""
    spelled = {key: key.strip().lower().replace("-", "_") for key in given}
    ours = [key for key in given if spelled[key] in model.model_fields and not is_theirs(key)]
    rest = {key: value for key, value in given.items() if key not in ours}
    return validated(model, {key: given[key] for key in ours}), rest


Evaluations = Annotated[Whole, Field(ge=1, le=2**62)]
Seconds = Annotated[Real, Field(gt=0, le=1e8)]
Distance = Annotated[Real, Field(ge=0)]
Timeout = Annotated[Real, Field(gt=0, le=1e9)]


def _or_formula(value: Any, as_number: Callable[[Any], Any]) -> Any:
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return Formula(value).text
    return as_number(value)


OrFormula = WrapValidator(_or_formula)
AsItIs = PlainSerializer(lambda value: value)


class Limits(Table):
    """One problem's."""

    evaluations: Evaluations | None = None
    seconds: Seconds | None = None
    target_gap: Distance | None = None
    target_error: Distance | None = None
    timeout: Timeout | None = None


class BudgetTable(Table):
    """Each limit may also be a formula, as text."""

    evaluations: Annotated[Evaluations | None, OrFormula, AsItIs] = None
    seconds: Annotated[Seconds | None, OrFormula, AsItIs] = None
    target_gap: Annotated[Distance | None, OrFormula, AsItIs] = None
    timeout: Annotated[Timeout | None, OrFormula, AsItIs] = None
    target_error: Annotated[Distance | None, OrFormula, AsItIs] = None
    clock: Annotated[Literal["wall", "cpu"] | None, BeforeValidator(_lowered)] = None


class Resources(Table):
    cpus: Annotated[Whole, Field(ge=1, le=4096)] = 1
    memory: ByteSize | None = None
    gpus: Annotated[Real, Field(ge=0, le=64)] = 0
    isolate: bool = False

    @model_validator(mode="after")
    def _room_for_python(self) -> "Resources":
        if self.memory is not None and self.memory < 100e6:
            raise ValueError('memory should be at least 100MB, with its unit: "2GB"')
        if self.gpus > 1 and self.gpus % 1:
            raise ValueError("gpus should be a whole number, or a share of one")
        return self


class Sampling(Table):
    method: Annotated[Literal["sobol", "random"], BeforeValidator(_lowered)] = "sobol"
    count: Annotated[Whole, Field(ge=1, le=MAX_AXIS)]
    seed: Seed = 0


class Tuning(Table):
    runs: Annotated[Whole, Field(ge=1, le=1_000_000)] = 1000
    holdout: Annotated[Real, Field(ge=0, lt=1)] = 0.25
    parallel: Annotated[Whole, Field(ge=1, le=1000)] = 2
    seed: Seed = 0
    measure: str | None = None


class Named(Table):
    name: Name


class Range(Table):
    log: tuple[Real, Real] | None = None
    linear: tuple[Real, Real] | None = None
    num: Annotated[Whole, Field(ge=1, le=MAX_AXIS)] | None = None

    @property
    def ends(self) -> tuple[float, float]:
        ends = self.log or self.linear
        assert ends
        return ends

    @model_validator(mode="after")
    def _sensible(self) -> "Range":
        if (self.log is None) == (self.linear is None):
            raise ValueError("a range needs either log = [low, high] or linear = [low, high]")
        if self.ends[0] > self.ends[1]:
            raise ValueError("a range goes from low to high")
        if self.log and self.log[0] <= 0:
            raise ValueError("a log range must be above zero")
        return self


class DataKeys(Table):
    files: Annotated[list[Name], BeforeValidator(listed)] = []


class GridKeys(Table):
    exclude: Annotated[list[Name], BeforeValidator(listed)] = []
    only_if: dict[str, Name] = {}


class NoiseKeys(Table):
    noisy: Annotated[Whole, Field(ge=2, le=1_000_000)] | None = None


class KnownTable(Table):
    file: Name
    name: Whole | Name | None = None
    value: Whole | Name | None = None
    decimal: Literal[".", ","] | None = None


class ProblemEntry(Entry):
    file: Annotated[list[Name], Field(min_length=1), BeforeValidator(listed)] | None = None
    kind: Code | None = None
    name: Name | None = None
    best_known: Real | Name | KnownTable | None = None


class SolverEntry(Entry):
    name: Code
    label: Name | None = None
    sampling: Sampling | None = None


class Spec(Table):
    name: Name | None = None
    seeds: Annotated[Whole, Field(ge=1, le=2**62)] | Annotated[list[Seed], Field(min_length=1)] = 1
    budget: BudgetTable = BudgetTable()
    resources: Resources = Resources()
    tune: Tuning = Tuning()
    slurm: Slurm = Slurm()
    problems: Annotated[list[ProblemEntry], Field(min_length=1), _entries("kind")]
    solvers: Annotated[list[SolverEntry], Field(min_length=1), _entries("name")]


def read_spec(document: Document) -> Spec:
    try:
        return Spec.model_validate(document.data)
    except ValidationError as error:
        keys, message = _explain(error)
        raise InputError(f"{document.place(*keys)}: {message}") from None


def validated(model: type[M], data: Any) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        keys, message = _explain(error)
        raise InputError(f"{keys[0]}: {message}" if keys else message) from None


def _explain(error: ValidationError) -> tuple[list[Any], str]:
    # Of a union's complaints, the one from the alternative that the value got furthest into.
    found = error.errors()
    first = [f for f in found if f["loc"][:1] == found[0]["loc"][:1]]
    worst = max(first, key=lambda f: (len(f["loc"]), not f["type"].endswith("_type")))
    keys = [k for k in worst["loc"] if isinstance(k, int) or k.isidentifier()]
    if worst["type"] == "unknown_key":
        return [*keys, worst["ctx"]["key"]], worst["msg"]
    if worst["type"] == "missing":
        return keys[:-1], f"'{keys[-1]}' is missing" if isinstance(keys[-1], str) else "too short"
    message = worst["msg"].removeprefix("Value error, ").removeprefix("Input ")
    value = worst["input"]
    return keys, message if isinstance(value, dict | None) else f"{message} (got {value!r:.60})"
