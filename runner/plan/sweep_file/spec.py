"""The structure of a sweep file: a class for each table, and a field for each key.

A spec is a sweep whose structure has been checked. Names in it have not been looked up yet, and
parameters have not been expanded. The tables of `slurm.py`, `program.py` and `objective.py`
complete the structure.

The order of the fields is that of the JSON which stores keep of budgets, resources and tunings.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    PlainSerializer,
    ValidationError,
    WrapValidator,
    model_validator,
)

from algorithms import Problem
from algorithms.core.errors import InputError
from algorithms.references import is_reference
from runner.plan.sweep_file.document import Document
from runner.plan.sweep_file.formulas import Formula
from runner.plan.sweep_file.slurm import Slurm
from runner.plan.sweep_file.tables import (
    Code,
    Entry,
    Name,
    OneOrMore,
    Real,
    Seed,
    Table,
    Whole,
    as_list,
    explain,
)

MAX_AXIS = 1_000_000
_LEAST_MEMORY_BYTES = 100e6

Evaluations = Annotated[Whole, Field(ge=1, le=2**62)]
Seconds = Annotated[Real, Field(gt=0, le=1e8)]
Distance = Annotated[Real, Field(ge=0)]
Timeout = Annotated[Real, Field(gt=0, le=1e9)]


def _lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _number_or_formula(value: Any, check_number: Callable[[Any], Any]) -> Any:
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return Formula(value).text
    return check_number(value)


AnyCase = BeforeValidator(_lower_case)
OrFormula = WrapValidator(_number_or_formula)
# Without this, Pydantic would warn on dumping a formula from a field whose type is a number.
DumpedAsIs = PlainSerializer(lambda value: value)


class BudgetTable(Table):
    """The [budget] table. Each limit is a number, or a formula of the problem's features."""

    evaluations: Annotated[Evaluations | None, OrFormula, DumpedAsIs] = None
    """The most evaluations of the objective that a run may make."""
    seconds: Annotated[Seconds | None, OrFormula, DumpedAsIs] = None
    """The time that a run may take, without loading and compiling."""
    target_gap: Annotated[Distance | None, OrFormula, DumpedAsIs] = None
    """A run stops at this gap to the best known value, where 0.01 is 1%."""
    timeout: Annotated[Timeout | None, OrFormula, DumpedAsIs] = None
    """A hard limit on wall time, by default 30 more than twice `seconds` (ten times on CPU time)."""
    target_error: Annotated[Distance | None, OrFormula, DumpedAsIs] = None
    """A run stops at this absolute distance from the best known value."""
    clock: Annotated[Literal["wall", "cpu"] | None, AnyCase] = None
    """What `seconds` counts: `"wall"`, the default, or the `"cpu"` time of a run and its children."""

    def limits(self) -> dict[str, Any]:
        """Return the limits that are set, as numbers or formulas by their keys."""
        return self.model_dump(exclude_none=True, exclude={"clock"})


class Resources(Table):
    """The [resources] table: what each run is given."""

    cpus: Annotated[Whole, Field(ge=1, le=4096)] = 1
    """The CPUs of a run, which is also its number of OpenMP, BLAS and Numba threads."""
    memory: ByteSize | None = None
    """The memory that is reserved for a run and that it may not exceed, such as `"4GB"`."""
    gpus: Annotated[Real, Field(ge=0, le=64)] = 0
    """The GPUs of a run: a whole number, or a share of one."""
    isolate: bool = False
    """Whether every run of your own code gets a new process."""
    checkpoint: Annotated[Real, Field(ge=0)] = 60
    """The seconds between a run's checkpoints, for solvers that take any."""

    @model_validator(mode="after")
    def _check_amounts(self) -> "Resources":
        if self.memory is not None and self.memory < _LEAST_MEMORY_BYTES:
            raise ValueError('memory should be at least 100MB, with its unit: "2GB"')
        if self.gpus > 1 and self.gpus % 1:
            raise ValueError("gpus should be a whole number, or a share of one")
        return self


class Tuning(Table):
    """The [tune] table: the settings of `runner tune`."""

    runs: Annotated[Whole, Field(ge=1, le=1_000_000)] = 1000
    """The most runs that a tuning makes, its held-out test included; at least 50."""
    holdout: Annotated[Real, Field(ge=0, lt=1)] = 0.25
    """The share of the problems that is kept out of the races, to test the winner on."""
    parallel: Annotated[Whole, Field(ge=1, le=1000)] = 2
    """The number of heats that are under way at once, to be raised on a cluster."""
    seed: Seed = 0
    """The seed that splits the problems and proposes the candidates."""
    measure: str | None = None
    """What makes one run better than another, as for `--measure`, such as `"par10"`."""


class Sampling(Table):
    """A solver entry's `sampling`: how points are drawn from its ranges that have no `num`."""

    method: Annotated[Literal["sobol", "random"], AnyCase] = "sobol"
    """Whether the points follow a `"sobol"` sequence or are independently `"random"`."""
    count: Annotated[Whole, Field(ge=1, le=MAX_AXIS)]
    """The number of points, which can be raised later without losing the earlier ones."""
    seed: Seed = 0
    """The seed that the points are drawn with."""


class Range(Table):
    """A parameter that is written as a range, such as `{ log = [1, 100], num = 5 }`."""

    log: tuple[Real, Real] | None = None
    """The low and high ends of a range on a logarithmic scale, both above zero."""
    linear: tuple[Real, Real] | None = None
    """The low and high ends of a range on a linear scale."""
    num: Annotated[Whole, Field(ge=1, le=MAX_AXIS)] | None = None
    """The number of evenly spaced values on a grid axis; without it the range is sampled or tuned."""

    @property
    def ends(self) -> tuple[float, float]:
        """The low and high ends, on whichever scale."""
        ends = self.log or self.linear
        assert ends
        return ends

    @model_validator(mode="after")
    def _check_ends(self) -> "Range":
        if (self.log is None) == (self.linear is None):
            raise ValueError("a range needs either log = [low, high] or linear = [low, high]")
        low, high = self.ends
        if low > high:
            raise ValueError("a range goes from low to high")
        if self.log and low <= 0:
            raise ValueError("a log range must be above zero")
        return self


# The next three are keys of entries too. They are apart from the entries' own classes because they
# are ours only if the user's function has no parameter of that name.


class DataKeys(Table):
    """The key of an entry with the user's own code that declares its data."""

    files: Annotated[list[Name], OneOrMore] = []
    """The paths or globs of the data files that your code opens."""


class GridKeys(Table):
    """The keys of any entry that leave cells out of its grid."""

    exclude: Annotated[list[Name], OneOrMore] = []
    """Formulas of which any that is true leaves a cell out, such as `"t_min >= t_max"`."""
    only_if: dict[str, Name] = {}
    """A formula for each of some parameters, which keeps its default where that is false."""


class NoiseKeys(Table):
    """The key of a problem entry that makes it noisy."""

    noisy: Annotated[Whole, Field(ge=2, le=1_000_000)] | None = None
    """The number of draws whose mean scores a solution of a noisy problem."""


class KnownTable(Table):
    """A problem entry's `best_known`, when it says how its file is to be read."""

    file: Name
    """The path or glob of the published values."""
    name: Whole | Name | None = None
    """The column of the problems' names, by its heading or its number from 1."""
    value: Whole | Name | None = None
    """The column of the values, by its heading or its number from 1."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of the values."""


class ProblemEntry(Entry):
    """One of the [[problems]]. Any other key is a parameter of its kind."""

    file: Annotated[list[Name], Field(min_length=1), OneOrMore] | None = None
    """The instance files: a path, a glob or a list of them."""
    kind: Code | None = None
    """A kind from `runner list`, or your own as `my.py:f`; by default it follows from the file."""
    name: Name | None = None
    """The problem's name in results, in place of its file's stem or its kind."""
    best_known: Real | Name | KnownTable | None = None
    """The value that gaps are measured from: a number, or a file of published values."""


class SolverEntry(Entry):
    """One of the [[solvers]]. Any other key is a parameter of the solver."""

    name: Code
    """A solver from `runner list`, your own as `my.py:f`, or any name for an external program."""
    label: Name | None = None
    """The entry's name in results, by default its `name`."""
    sampling: Sampling | None = None
    """How points are drawn from the entry's ranges that have no `num`."""


def problem_entry(problem: Any, kind: Any = None) -> dict[str, Any]:
    """Return the entry that a lone `problem` stands for, and `kind` if that is a file.

    `problem` is an entry already, the user's own code, a built-in kind or a file. A word is taken
    for a kind unless it looks like a path or a glob, or there is a file of that name.
    """
    if isinstance(problem, dict):
        return dict(problem)
    if is_reference(problem):
        return {"kind": problem}
    if kind is not None:
        return {"file": problem, "kind": kind}
    if re.search(r"[./\\*?]", problem) or Path(problem).is_file():
        return {"file": problem}
    return {"kind": problem}


def _problem_entries(value: Any) -> list[Any]:
    """Return the list of problems, with a whole entry for each bare name or object."""
    return [problem_entry(item) if _is_bare(item) else item for item in as_list(value)]


def _solver_entries(value: Any) -> list[Any]:
    """Return the list of solvers, with a whole entry for each bare name or object."""
    return [{"name": item} if _is_bare(item) else item for item in as_list(value)]


def _is_bare(item: Any) -> bool:
    return callable(item) or isinstance(item, str | Problem)


class Spec(Table):
    """A whole sweep file."""

    name: Name | None = None
    """The sweep's name in the store, by default the file's stem."""
    seeds: Annotated[Whole, Field(ge=1, le=2**62)] | Annotated[list[Seed], Field(min_length=1)] = 1
    """The seeds that each configuration runs with: a list, or a count, where 3 is 0, 1 and 2."""
    budget: BudgetTable = BudgetTable()
    """The limits of each run, of which the first that is reached ends it."""
    resources: Resources = Resources()
    """The CPUs, GPUs and memory of each run."""
    tune: Tuning = Tuning()
    """The settings of `runner tune`."""
    slurm: Slurm = Slurm()
    """The batch jobs that `--slurm` asks for."""
    problems: Annotated[list[ProblemEntry], Field(min_length=1), BeforeValidator(_problem_entries)]
    """The problem entries, each of which may stand for many problems."""
    solvers: Annotated[list[SolverEntry], Field(min_length=1), BeforeValidator(_solver_entries)]
    """The solver entries, each of which may stand for many configurations."""


def read_spec(document: Document) -> Spec:
    """Return the document's checked structure, or raise InputError with the first mistake's line."""
    try:
        return Spec.model_validate(document.data)
    except ValidationError as error:
        keys, message = explain(error)
        raise InputError(f"{document.place(*keys)}: {message}") from None
