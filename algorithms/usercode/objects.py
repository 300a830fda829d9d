"""Functions and problems given as Python objects, as bytes that another process can load."""

import importlib
import io
import pickle
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial, update_wrapper
from types import ModuleType
from typing import Any, NamedTuple

from algorithms.core.errors import InputError
from algorithms.usercode.fingerprint import Fingerprint, is_importable

Settings = dict[str, dict[str, Any]]
"""Values to give to modules' variables, by module and name."""


_MEMOISED = type(lru_cache(print))


class Packed(NamedTuple):
    pickled: bytes
    fingerprint: Fingerprint


def name_of(thing: Any) -> str:
    if isinstance(thing, str):
        return thing
    if isinstance(thing, partial):
        given = (
            f"{k}={v}" for k, v in thing.keywords.items() if type(v) in (int, float, str, bool)
        )
        return f"{name_of(thing.func)}({','.join(given)})".removesuffix("()")
    return str(getattr(thing, "__name__", type(thing).__name__)).strip("<>")


def pack(thing: Any, settings: Settings, by_value: Collection[str]) -> Packed:
    """What the modules named in `by_value` define is packed as it is now, not imported by name."""
    import cloudpickle

    def opened(part: Any) -> bool:
        return (part.__name__ if isinstance(part, ModuleType) else part.__module__) in by_value

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            memoised = isinstance(part, _MEMOISED)
            if memoised and (opened(part) or not is_importable(part)):  # it would go by name
                # The function comes later, as it may well call itself through the memo.
                return _memo, (part.cache_parameters(),), part.__wrapped__, None, None, _fill
            return super().reducer_override(part)

    found = Fingerprint((thing, settings), opened)
    # Classes go by their value, so that a problem and a solver that were packed apart share them.
    names = {kind: Fingerprint(kind, opened).digest for kind in found.classes}
    try:
        with _tracking(names, {}), ExitStack() as stack:
            for name in set(by_value) - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            Pickler(file := io.BytesIO()).dump((thing, settings))
            return Packed(file.getvalue(), found)
    except Exception as error:  # whatever a class raises to refuse
        culprit = f" It holds {', '.join(found.opaque[:3])}." if found.opaque else ""
        raise InputError(
            f"{name_of(thing)} cannot be sent to a worker: {error}.{culprit} "
            "Create such objects inside the function, or in a function that returns the problem."
        ) from None


def _memo(parameters: Mapping[str, Any]) -> Any:
    memo: Any = lru_cache(**parameters)(lambda *a, **k: memo.__wrapped__(*a, **k))
    return memo


def _fill(memo: Any, function: Any) -> None:
    update_wrapper(memo, function)


def unpack(pickled: bytes, classes: dict[str, type]) -> Any:
    """`classes` holds those that earlier calls have made."""
    with _tracking({}, classes):
        thing, settings = pickle.loads(pickled)
    for module, values in settings.items():
        vars(importlib.import_module(module)).update(values)
    return thing


@contextmanager
def _tracking(names: Mapping[type, str], classes: dict[str, type]) -> Iterator[None]:
    """Left alone, cloudpickle would hand back, and overwrite, the caller's own live classes."""
    import cloudpickle

    tables = vars(sys.modules[cloudpickle.dumps.__module__])
    ours = {"_DYNAMIC_CLASS_TRACKER_BY_CLASS": dict(names), "_DYNAMIC_CLASS_TRACKER_BY_ID": classes}
    before = {name: tables[name] for name in ours}
    tables.update(ours)
    try:
        yield
    finally:
        tables.update(before)
