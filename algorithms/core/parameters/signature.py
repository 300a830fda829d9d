"""A function's keyword parameters, validated from their annotations.

A value has two forms. The stored form is JSON data, and is part of a run's id, so equal values must
have one spelling: `check` makes it. The function gets the value back from `restore`.
"""

import copy
import enum
import importlib
import inspect
import json
import math
import typing
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from operator import attrgetter
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ConfigDict, Field, PydanticUserError, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import PydanticSerializationError

from algorithms.core.errors import InputError, choose
from algorithms.core.parameters import literals
from algorithms.core.values import json_data

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1)]

REQUIRED: Any = inspect.Parameter.empty
SOLUTION = "solution"
"""Marks a parameter that takes one whole solution. Left unset, it is not in a run's identity."""
UNLISTED = "unlisted"
"""Marks any other parameter that is in a run's identity only if set, such as a newly added one."""
_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}


class Parameter:
    """One parameter of a function.

    Args:
        name: Its name.
        annotation: Its type. Without one, a default that is a bool, float or text gives the type.
        default: Its default, or REQUIRED if it has none.
        namespace: The globals of the function's module, in which its enums are looked up.
    """

    def __init__(
        self,
        name: str,
        annotation: Any = REQUIRED,
        default: Any = REQUIRED,
        namespace: Mapping[str, Any] | None = None,
    ) -> None:
        self._namespace = namespace or {}
        self._annotated = annotation is not REQUIRED
        if annotation is REQUIRED:
            annotation = type(default) if type(default) in (bool, float, str) else Any
        self.name = name
        self.annotation = annotation
        self.default = default
        self._types = set(_leaves(annotation))
        self._metadata = getattr(annotation, "__metadata__", ())  # the extras of an Annotated

    @property
    def integral(self) -> bool:
        """Whether ranges over this parameter must give whole numbers."""
        if self.takes_anything:
            return type(self.default) is int
        return int in self._types and float not in self._types

    @property
    def takes_anything(self) -> bool:
        """Whether neither an annotation nor the default gives it a type."""
        return Any in self._types

    @property
    def takes_solution(self) -> bool:
        """Whether its value is one whole solution, so that a list is not a list of values to sweep."""
        return any(item is SOLUTION for item in self._metadata)

    @property
    def description(self) -> str:
        """What its annotation's `Field` says about it, or empty text."""
        for item in self._metadata:
            if isinstance(item, FieldInfo) and item.description:
                return item.description
        return ""

    @property
    def type_name(self) -> str:
        """Its type, or its choice of words, as messages and `runner list` show it."""
        if self.takes_solution:
            return SOLUTION
        names = (t if isinstance(t, str) else getattr(t, "__name__", str(t)) for t in self._types)
        return " | ".join(sorted(name for name in names if name != "NoneType"))

    def check(self, value: Any) -> Any:
        """Validate a value and return its stored form. Raise InputError if it is invalid."""
        if self.takes_solution:
            return json_data(value)
        if literals.is_literal(value):
            value = self.restore(value)
        if isinstance(value, enum.Enum) and not self._annotated:
            return self._literal(value)
        valid = self._valid(value)
        with suppress(InputError, ValidationError):
            stored = self._as_json(valid)
            if type(valid) in (bool, int, float) or literals.same(self.restore(stored), valid):
                return stored
        return self._literal(valid)

    def restore(self, value: Any) -> Any:
        """Return what to pass to the function for a value that `check` returned."""
        if literals.is_literal(value):
            return literals.read(value[literals.TAG], self._enum)
        # JSON does not tell a default of (1, 2) from [1, 2].
        if isinstance(value, list | dict) and literals.same(value, self.stored_default):
            return self._from_json(value) if self._annotated else copy.deepcopy(self.default)
        return self._from_json(value)

    def _valid(self, value: Any) -> Any:
        if isinstance(value, enum.Enum) and type(value).__name__ in self.type_name.split(" | "):
            value = value.value  # the function's module is imported apart from the caller's
        if isinstance(value, np.ndarray) and not self._types & {Any, np.ndarray}:
            value = value.tolist()
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, bool) and self._types & {int, float} and bool not in self._types:
            raise InputError(f"{self.name} must be a number, not {str(value).lower()}")
        if isinstance(value, str):
            words = {t.lower(): t for t in self._types if isinstance(t, str)}
            value = words.get(value.lower(), value)
        try:
            valid = self._adapter.validate_python(value)
        except ValidationError as error:
            reason = error.errors()[0]["msg"].removeprefix("Input ")
            raise InputError(f"{self.name} = {value!r}: {reason}") from None
        if isinstance(valid, float) and math.isnan(valid):
            raise InputError(f"{self.name} must not be NaN")
        return valid

    def _literal(self, value: Any) -> dict[str, str]:
        try:
            stored = {literals.TAG: literals.spell(value)}
            self.restore(stored)
        except (TypeError, ImportError, AttributeError, ValueError):
            raise self.unstorable(value) from None
        return stored

    def unstorable(self, value: Any) -> InputError:
        """Return the error for a value that no stored form can hold."""
        return InputError(
            f"{self.name} = {value!r:.80} cannot be stored as a parameter. Use numbers, text, "
            "paths, arrays, enums that the function uses, and containers of those; or bind it "
            "with functools.partial."
        )

    def _enum(self, module: str, name: str) -> Any:
        """Return the enum class of this name, preferring the one that the function itself knows."""
        for known in (type(self.default), *self._namespace.values()):
            if isinstance(known, enum.EnumType) and known.__qualname__ == name:
                return known
        if module == "__main__":
            raise ImportError(module)
        return attrgetter(name)(importlib.import_module(module))

    def _from_json(self, value: Any) -> Any:
        if isinstance(value, str) and str not in self._types:
            value = _INFINITIES.get(value, value)
        if value is None and self.default is None:
            return None
        return self._adapter.validate_python(value)

    @cached_property
    def stored_default(self) -> Any:
        """The default's stored form; REQUIRED if it has none, or is to stay out of run ids."""
        if self.takes_solution or any(item is UNLISTED for item in self._metadata):
            return REQUIRED
        if self.default is REQUIRED or self.default is None:
            return self.default
        try:
            stored = self._as_json(self._valid(self.default))
            return stored if np.array_equal(self._from_json(stored), self.default) else REQUIRED
        except ValueError:
            return REQUIRED

    def _as_json(self, value: Any) -> Any:
        try:
            return _spell_infinities(self._adapter.dump_python(value, mode="json"))
        except (PydanticSerializationError, TypeError, UnicodeDecodeError):
            raise InputError(f"{self.name} = {value!r} cannot be stored as JSON") from None

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        config = ConfigDict(arbitrary_types_allowed=True, ser_json_inf_nan="constants")
        try:
            return TypeAdapter(self.annotation, config=config)
        except PydanticUserError:  # models and dataclasses bring their own configuration
            return TypeAdapter(self.annotation)


class Parameters:
    """The parameters of `function` after its first `leading` ones, which the runner passes itself.

    Attributes:
        declared: Those that the function names, by name.
        open: Whether it takes any others too, through `**`.
        leading: The annotations of the leading ones.
    """

    def __init__(self, function: Callable[..., Any], leading: int) -> None:
        function = getattr(function, "py_func", function)  # a Numba dispatcher
        try:
            signature = inspect.signature(function)
        except ValueError:  # some compiled functions do not tell
            signature = inspect.signature(lambda *_: None)
        try:
            signature.bind_partial(*[None] * leading)
        except TypeError:
            raise InputError(f"it must take {leading} positional argument(s)") from None
        found = list(signature.parameters.values())
        while isinstance(function, partial):
            function = function.func
        self._namespace = namespace = getattr(inspect.unwrap(function), "__globals__", {})
        self.leading = [_resolve(p.annotation, namespace) for p in found[:leading]]
        self.open = any(p.kind is p.VAR_KEYWORD for p in found)
        self.declared = {
            p.name: Parameter(p.name, _resolve(p.annotation, namespace), p.default, namespace)
            for p in found[leading:]
            if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)
        }

    def find(self, name: str) -> Parameter:
        """Return the parameter that `name` spells. Raise InputError, with a suggestion, if none does."""
        if name in self.declared:
            return self.declared[name]
        if self.open:
            return Parameter(name, namespace=self._namespace)
        return self.declared[choose(name, self.declared, "parameter")]

    def accepts(self, name: str) -> bool:
        """Tell whether `name` spells a parameter."""
        try:
            return bool(self.find(name))
        except InputError:
            return False

    def missing(self, given: typing.Collection[str]) -> list[str]:
        """Return the names of the parameters that have no default and are not in `given`."""
        return [n for n, p in self.declared.items() if p.default is REQUIRED and n not in given]

    def defaults(self, given: typing.Collection[str]) -> dict[str, Any]:
        """Return the stored defaults of those not in `given`. Raise InputError if one has none."""
        if missing := self.missing(given):
            raise InputError(f"{', '.join(missing)} must be given: there is no default")
        rest = [p for p in self.declared.values() if p.name not in given]
        return {p.name: p.stored_default for p in rest if p.stored_default is not REQUIRED}

    def check(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Validate the values, and return their stored forms with the defaults filled in."""
        given = {}
        for name, value in values.items():
            parameter = self.find(name)
            given[parameter.name] = parameter.check(value)
        return self.defaults(given) | given

    def restore(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the function's keyword arguments for values that `check` returned."""
        return {name: self.find(name).restore(value) for name, value in values.items()}


def _resolve(annotation: Any, namespace: dict[str, Any]) -> Any:
    """Return an annotation as an object, though it may have been written as text."""
    if not isinstance(annotation, str):
        return annotation
    try:
        return eval(annotation, namespace)
    except NameError:  # a name imported only for type checkers
        return REQUIRED


def _leaves(annotation: Any) -> Iterator[Any]:
    """Yield the alternatives of a union, and the words of a Literal."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        yield from _leaves(arguments[0])
    elif origin is Literal:
        yield from (word if isinstance(word, str) else type(word) for word in arguments)
    elif getattr(origin, "__name__", "") in ("Union", "UnionType"):
        for argument in arguments:
            yield from _leaves(argument)
    else:
        yield origin or annotation


def _spell_infinities(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)  # NaN, Infinity or -Infinity
    if isinstance(value, list):
        return [_spell_infinities(item) for item in value]
    if isinstance(value, dict):
        return {key: _spell_infinities(item) for key, item in value.items()}
    return value
