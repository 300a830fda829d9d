"""What the tables of a sweep file have in common: base classes, types of values, and errors.

Each table is a Pydantic model. A `Table` has only the keys that its class declares. An `Entry`, such
as one of [[solvers]], passes all other keys on as parameters of the problem or solver.
"""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from algorithms import Problem
from algorithms.core.errors import InputError, choose
from runner.plan.sweep_file.lines import Key

MAX_SEED = 2**63 - 1
M = TypeVar("M", bound=BaseModel)


def as_list(value: Any) -> list[Any]:
    """Return a list as it is, and any other value as a list of one."""
    return value if isinstance(value, list) else [value]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _one_line(text: str) -> str:
    if not text or re.search(r"[\x00-\x1f\x7f]", text):
        raise ValueError("should be one line of text")
    return text


def _name_or_object(value: Any) -> Any:
    if callable(value) or isinstance(value, Problem):
        return value
    if not isinstance(value, str | int | float):
        raise ValueError("should be a name, a function or a Problem")
    return _NAME.validate_python(value)


Whole = Annotated[int, BeforeValidator(_not_boolean)]
Real = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_boolean)]
Seed = Annotated[Whole, Field(ge=0, le=MAX_SEED)]
Name = Annotated[str, AfterValidator(_one_line)]
Code = Annotated[Any, AfterValidator(_name_or_object)]
"""The name of a function or a problem; from Python, also the thing itself."""
OneOrMore = BeforeValidator(as_list)
"""Marks a list for which a single item may be written without brackets."""

_NAME = TypeAdapter(Name, config=ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True))


class Table(BaseModel):
    """A table with fixed keys, which may be written in any letter case and with - for _."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, data: Any) -> Any:
        """Return the data with its keys spelled as the fields are."""
        if not isinstance(data, dict):
            raise ValueError("should be a table of keys and values")
        spelled = {}
        for key, value in data.items():
            try:
                name = choose(str(key), cls.model_fields, "key")
            except InputError as error:
                if cls.model_config["extra"] == "forbid":
                    context = {"key": str(key), "why": str(error)}
                    raise PydanticCustomError("unknown_key", "{why}", context) from None
                name = str(key)
            if name in spelled:
                raise ValueError(f"'{name}' is given twice")
            spelled[name] = value
        return spelled


class Entry(Table):
    """A table whose other keys are parameters."""

    model_config = ConfigDict(extra="allow")

    @property
    def parameters(self) -> dict[str, Any]:
        """A copy of the keys that the class does not declare, with their values as written."""
        return dict(self.model_extra or {})


def has_key(given: Mapping[str, Any], key: str) -> bool:
    """Return whether `given` has this lower-case key, in any letter case."""
    return any(written.lower() == key for written in given)


def validated(model: type[M], data: Any) -> M:
    """Return `data` as an instance of `model`, or raise InputError with the key at fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        keys, message = explain(error)
        raise InputError(f"{keys[0]}: {message}" if keys else message) from None


def split_keys(
    model: type[M], given: Mapping[str, Any], is_parameter: Callable[[str], bool]
) -> tuple[M, dict[str, Any]]:
    """Take the keys that `model` declares out of an entry's `given` keys.

    A key for which `is_parameter` is true is left in, so that a key of ours never takes a name
    from the user's function.

    Returns:
        The keys that were taken, as an instance of `model`, and the rest.
    """
    taken, rest = {}, {}
    for key, value in given.items():
        field = key.strip().lower().replace("-", "_")
        if field in model.model_fields and not is_parameter(key):
            taken[key] = value
        else:
            rest[key] = value
    return validated(model, taken), rest


def explain(error: ValidationError) -> tuple[list[Key], str]:
    """Return the keys that lead to the first mistake that Pydantic found, and a message about it."""
    complaint = _most_telling(error.errors())
    # A location also names the alternatives of unions, as in "list[int]".
    keys = [key for key in complaint["loc"] if isinstance(key, int) or key.isidentifier()]
    if complaint["type"] == "unknown_key":
        return [*keys, complaint["ctx"]["key"]], complaint["msg"]
    if complaint["type"] == "missing":
        missing = keys.pop()
        return keys, f"'{missing}' is missing" if isinstance(missing, str) else "too short"
    message = complaint["msg"].removeprefix("Value error, ").removeprefix("Input ")
    value = complaint["input"]
    if isinstance(value, dict | None):
        return keys, message
    return keys, f"{message} (got {value!r:.60})"


def _most_telling(complaints: list[ErrorDetails]) -> ErrorDetails:
    """Choose among the complaints about the first key at fault.

    Each alternative of a union makes one. The user meant the one that the value got furthest into.
    """

    def progress(complaint: ErrorDetails) -> tuple[int, bool]:
        has_right_type = not complaint["type"].endswith("_type")
        return len(complaint["loc"]), has_right_type

    first_key = complaints[0]["loc"][:1]
    return max((each for each in complaints if each["loc"][:1] == first_key), key=progress)
