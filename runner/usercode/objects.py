"""Functions and problems given as Python objects, as bytes that another process can load."""

import importlib
import inspect
import io
import pickle
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial, update_wrapper
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from algorithms.core.errors import InputError
from runner.usercode.fingerprint import Fingerprint, is_importable

Settings = dict[str, dict[str, Any]]
"""Values to give to modules' variables, by module and name."""

_MEMOISED = type(lru_cache(print))


def name_of(thing: Any) -> str:
    """Return what to call a function, a partial or a problem in results."""
    if isinstance(thing, str):
        return thing
    if isinstance(thing, partial):
        given = (
            f"{k}={v}" for k, v in thing.keywords.items() if type(v) in (int, float, str, bool)
        )
        return f"{name_of(thing.func)}({','.join(given)})".removesuffix("()")
    return str(getattr(thing, "__name__", type(thing).__name__)).strip("<>")


def module_name(thing: Any) -> str:
    """Return a module's own name, or that of the module which defines a function or class."""
    return thing.__name__ if isinstance(thing, ModuleType) else thing.__module__


def pack(thing: Any, settings: Settings, by_value: Collection[str] = ()) -> bytes:
    """Pickle an object, with the values that `settings` gives to modules' variables.

    What the modules named in `by_value` define is packed as it is now, and not imported by name.
    """
    class_ids: dict[type, str] = {}

    def is_by_value(part: Any) -> bool:
        return module_name(part) in by_value

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, type | _MEMOISED) and (
                is_by_value(part) or not is_importable(part)
            ):
                if not isinstance(part, type):  # it would go by name
                    # The function comes later, as it may well call itself through the memo.
                    return _memo, (part.cache_parameters(),), part.__wrapped__, None, None, _fill
                # Known by its value, a class is shared by a problem and a solver packed apart.
                class_ids[part] = Fingerprint(part, is_by_value).digest
            return super().reducer_override(part)

    try:
        with _using(class_ids), ExitStack() as stack:
            for name in set(by_value) - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            Pickler(file := io.BytesIO()).dump((thing, settings))
            return file.getvalue()
    except Exception as error:  # whatever a class raises to refuse
        opaque = Fingerprint((thing, settings), is_by_value).opaque
        culprit = f" It holds {', '.join(opaque[:3])}." if opaque else ""
        raise InputError(
            f"{name_of(thing)} cannot be sent to a worker: {error}.{culprit} "
            "Create such objects inside the function, or in a function that returns the problem."
        ) from None


def unpack(pickled: bytes) -> Any:
    """Return the object that `pack` was given, and make its settings in this process's modules."""
    thing, settings = _Unpickler(io.BytesIO(pickled)).load()
    for module, values in settings.items():
        vars(importlib.import_module(module)).update(values)
    return thing


def variable_digests(module: ModuleType) -> dict[str, str]:
    """Return a digest of each of a module's variables. A function or class counts by its own code alone."""

    def digest(value: Any) -> str:
        if callable(value):
            value = getattr(value, "py_func", None) or inspect.unwrap(value)
        if isinstance(value, FunctionType) and is_defined_in(value, module.__name__):
            return Fingerprint((value.__code__, value.__defaults__, value.__kwdefaults__)).digest
        if isinstance(value, type) and is_defined_in(value, module.__name__):
            members = {k: v for k, v in vars(value).items() if callable(v) or k[0] != "_"}
            return str([(k, digest(v)) for k, v in members.items() if not isinstance(v, type)])
        return Fingerprint(value, generators=False).digest

    return {key: digest(v) for key, v in list(vars(module).items()) if not key.startswith("__")}


def is_defined_in(value: Any, module: str) -> bool:
    """Tell whether a value is a function or class of that module."""
    named = isinstance(value, type) or (callable(value) and hasattr(value, "__qualname__"))
    return named and getattr(value, "__module__", None) == module


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        """Stored pickles may name this module by the place that it once had."""
        moved = module == "algorithms.usercode.objects"
        return super().find_class(__name__ if moved else module, name)


def _memo(parameters: Mapping[str, Any]) -> Any:
    """Return an `lru_cache` whose function `_fill` sets later. Stored pickles name both."""
    memo: Any = lru_cache(**parameters)(lambda *a, **k: memo.__wrapped__(*a, **k))
    return memo


def _fill(memo: Any, function: Any) -> None:
    update_wrapper(memo, function)


@contextmanager
def _using(class_ids: dict[type, str]) -> Iterator[None]:
    """Have cloudpickle know classes by these ids.

    Left alone it gives each a random id, and has no public way to choose. A problem and a solver that
    are packed apart would then get two classes, and `isinstance` would quietly be false.
    """
    tables, name = vars(cloudpickle.cloudpickle), "_DYNAMIC_CLASS_TRACKER_BY_CLASS"
    before, tables[name] = tables[name], class_ids
    try:
        yield
    finally:
        tables[name] = before
