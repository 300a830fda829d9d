"""Notices any change to the objects that some roots lead to, and undoes it where it can.

A container is compared with a shallow copy, item by item and by identity, which runs at the speed
of C. Arrays are compared by a digest, and other libraries' objects by their pickled value.
"""

import collections
import contextvars
import functools
import gc
import io
import logging
import mmap
import os
import queue
import random
import sys
import threading
import time
import types
import weakref
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from operator import attrgetter
from pathlib import PurePath
from typing import Any

import numpy as np
from xxhash import xxh3_128_intdigest

from algorithms.core.problem import Cache, Problem
from algorithms.core.seeding import is_global_generator
from algorithms.usercode.fingerprint import ATOMS, Fingerprint, is_importable
from algorithms.usercode.snapshot import MISSING, Group, Probe

QUICK_WEIGHT = 2_000
"""How much is compared after every run. A unit is an item, or about 25 ns."""
_GROUP_WEIGHT = 20_000
_MAX_COPY_BYTES = 2**24
_STATELESS = (sys.stdlib_module_names - {"sqlite3"}) | {"cffi", "cffi_backend", "numpy"}
_SKIPPED = (
    Cache,
    PurePath,
    logging.Logger,
    np.generic,
    np.dtype,
    np.ufunc,
    types.CodeType,
    types.FrameType,
    types.TracebackType,
    types.MemberDescriptorType,
    types.GetSetDescriptorType,
    weakref.ref,
    type(os.environ),
)
_LOCKS = (type(threading.Lock()), type(threading.RLock()), threading.Condition, threading.Event)
_READINGS: list[tuple[Any, Callable[[Any], Any]]] = [
    (queue.SimpleQueue, queue.SimpleQueue.qsize),
    ((weakref.WeakKeyDictionary, weakref.WeakValueDictionary), lambda t: list(map(id, t.values()))),
    (contextvars.ContextVar, lambda variable: id(variable.get(None))),
    ((io.BytesIO, io.StringIO), lambda file: file.closed or (file.tell(), file.getvalue())),
    (io.IOBase, lambda file: file.closed or _position(file)),
]
"""How to tell that these have changed. Only loading again puts them back."""


class State:
    def __init__(
        self,
        roots: Iterable[Any],
        is_own: Callable[[str], bool],
        known: "State | None" = None,
    ) -> None:
        """It enters the modules, classes and functions of the modules that `is_own` names.

        What `known` watches already is left to it.
        """
        self.quick, self.slow = Group(), list[Group]()
        self.generators: list[Probe] = []
        self.seeded: list[Any] = []
        """The generators that those probes watch."""
        self.unseeded: list[Any] = []
        """Bit generators that took their seed from the system."""
        self.unseen: set[str] = set()
        """The kinds of object whose state is out of sight."""
        self._is_own = lambda module: module == "__main__" or is_own(module)
        self._seen: dict[int, Any] = {}
        shared = {id(thing) for thing in (sys.modules, sys.path, sys.meta_path, __builtins__)}
        theirs = known._seen if known else {}
        level = list(roots)
        while level:
            below: list[Any] = []
            for thing in level:
                key = id(thing)
                if key not in self._seen and key not in theirs and key not in shared:
                    self._seen[key] = thing
                    below += self._visit(thing)
            level = [thing for thing in below if type(thing) not in ATOMS]

    def intact(self) -> bool:
        return all(group.intact() for group in (self.quick, *self.slow))

    def _group(self, weight: int) -> Group:
        if self.quick.weight + weight <= QUICK_WEIGHT:
            group = self.quick
        else:
            if not self.slow or self.slow[-1].weight + weight > _GROUP_WEIGHT:
                self.slow.append(Group())
            group = self.slow[-1]
        group.weight += weight
        return group

    def _container(self, container: Any, *views: Any) -> list[Any]:
        group = self._group(sum(map(len, views)) + 2 * len(views))
        return group.add_container(container, list(views))

    def _attribute(self, owner: Any, name: str) -> list[Any]:
        value = getattr(owner, name, MISSING)
        self._group(2).add_attribute(owner, name, value)
        return [value]

    def _probe(
        self, read: Callable[[], Any], write: Callable[[], object] | None, weight: int
    ) -> Probe:
        self._group(weight).add_probe(probe := Probe(read, read(), write))
        return probe

    def _visit(self, thing: Any) -> Iterable[Any]:
        """Watches `thing` itself, and returns what it holds."""
        kind = type(thing)
        if kind is tuple or kind is frozenset:
            return thing
        if kind is list or kind is set:
            return self._container(thing, thing)
        if kind is dict:
            return self._container(thing, thing.keys(), thing.values())
        if kind is object or issubclass(kind, _SKIPPED) or is_global_generator(thing):
            return ()
        if issubclass(kind, types.ModuleType):
            own = thing.__name__ != "__main__" and self._is_own(thing.__name__)
            return [vars(thing)] if own else ()
        if issubclass(kind, type):
            if not self._is_own(thing.__module__) and (
                is_importable(thing) or not thing.__flags__ & 1 << 9
            ):
                return ()
            members = vars(thing)
            self._container(thing, members.keys(), members.values())
            return [*thing.__bases__, *(v for k, v in members.items() if not _is_typing(k))]
        if kind is types.FunctionType:
            if not self._is_own(thing.__module__) and is_importable(thing):
                return ()
            namespace = thing.__globals__
            # Those of a pickled function are its own copies, and belong to no module.
            own = [namespace] if "__spec__" not in namespace else []
            return [*own, vars(thing), thing.__defaults__, thing.__kwdefaults__, thing.__closure__]
        if kind is types.CellType:
            with suppress(ValueError):  # not assigned yet
                return self._attribute(thing, "cell_contents")
            return ()
        return self._instance(thing, kind)

    def _instance(self, thing: Any, kind: type) -> Iterable[Any]:
        if kind.__module__.startswith("numba."):
            return self._compiled(thing)
        if kind is types.BuiltinFunctionType:
            return [thing.__self__]
        if hasattr(kind, "cache_info") and hasattr(thing, "__wrapped__"):
            return self._memoised(thing)
        for kinds, read in _READINGS:
            if isinstance(thing, kinds):
                self._probe(functools.partial(read, thing), None, 20)
                return ()
        held = self._builtin(thing)
        local = "<locals>" in kind.__qualname__
        own = local or self._is_own(kind.__module__) or issubclass(kind, Problem)
        if held is None and not (own or _is_plain(kind)):
            return self._foreign(thing)
        slots = [
            name
            for base in kind.__mro__
            if "__slots__" in vars(base)
            for name, member in vars(base).items()
            if isinstance(member, types.MemberDescriptorType)
        ]
        if isinstance(getattr(thing, "__dict__", None), dict):
            if not own and _is_service(thing):
                return held or ()
            slots.append("__dict__")
        return [kind, *(held or ()), *(v for name in slots for v in self._attribute(thing, name))]

    def _builtin(self, thing: Any) -> Iterable[Any] | None:
        """For the built-in containers and their subclasses."""
        if isinstance(thing, np.ndarray):
            return self._array(thing)
        if isinstance(thing, dict):
            base: Any = collections.OrderedDict if hasattr(thing, "move_to_end") else dict
            return self._container(thing, base.keys(thing), base.values(thing))
        if isinstance(thing, list | set | collections.deque):
            return self._container(thing, thing)
        if isinstance(thing, tuple | frozenset):
            return thing
        if isinstance(thing, queue.Queue):
            return [thing.queue]
        if isinstance(thing, functools.partial):
            return [thing.func, thing.args, thing.keywords]
        if isinstance(thing, types.MethodType | property | staticmethod | classmethod):
            return gc.get_referents(thing)
        if isinstance(thing, np.random.Generator):
            return [thing.bit_generator]
        if isinstance(thing, np.random.BitGenerator | np.random.RandomState | random.Random):
            self._generator(thing)
            return ()
        return None

    def _compiled(self, thing: Any) -> Iterable[Any]:
        """Numba's containers and classes hand out copies, so they are compared by value."""
        if hasattr(type(thing), "_numba_type_") and not hasattr(thing, "py_func"):
            read = lambda: Fingerprint(_unboxed(thing)).digest  # noqa: E731
            read()  # compiles
            began = time.perf_counter()
            read()
            self._probe(read, None, int((time.perf_counter() - began) / 25e-9))
        return [getattr(thing, "py_func", None)]

    def _array(self, array: Any) -> Iterable[Any]:
        base = array
        while getattr(base, "base", None) is not None:
            base = base.base
        shape = attrgetter("shape", "dtype", "flags.writeable")
        if isinstance(base, bytes):  # it cannot be made writable
            self._probe(functools.partial(attrgetter("shape", "dtype"), array), None, 10)
            return ()
        if isinstance(base, mmap.mmap) and not array.flags.writeable:
            self._probe(functools.partial(shape, array), None, 10)
            return ()
        plain = array.view(np.ndarray)

        def read() -> tuple[Any, int]:
            if plain.nbytes < 4096 or plain.dtype.hasobject:
                return shape(array), xxh3_128_intdigest(plain.tobytes())
            return shape(array), xxh3_128_intdigest(plain.ravel("K").view(np.uint8))

        small = plain.nbytes <= _MAX_COPY_BYTES or plain.dtype.hasobject
        write = functools.partial(np.copyto, plain, plain.copy()) if small else None
        self._probe(read, write, 40 + plain.nbytes // 200)
        return plain.ravel().tolist() if plain.dtype.hasobject else ()

    def _generator(self, thing: Any) -> None:
        if isinstance(thing, random.SystemRandom):
            return
        if isinstance(thing, random.Random):
            read, write = thing.getstate, functools.partial(thing.setstate, thing.getstate())
        elif isinstance(thing, np.random.RandomState):
            read = lambda: _comparable(thing.get_state(legacy=False))  # noqa: E731
            write = functools.partial(thing.set_state, thing.get_state(legacy=False))
        elif isinstance(seed := getattr(thing.seed_seq, "entropy", 0), int) and seed >= 2**96:
            self.unseeded.append(thing)
            return
        else:
            read = lambda: _comparable(thing.state)  # noqa: E731
            write = functools.partial(setattr, thing, "state", thing.state)
        self.quick.add_probe(probe := Probe(read, read(), write))
        self.generators.append(probe)
        self.seeded.append(thing)

    def _memoised(self, function: Any) -> Iterable[Any]:
        if not self._is_own(function.__module__) and is_importable(function):
            return ()
        size = lambda: function.cache_info().currsize  # noqa: E731
        self._probe(size, None if size() else function.cache_clear, 20)
        tables = [held for held in gc.get_referents(function) if type(held) is dict]
        results = [held for held in gc.get_referents(function) if type(held) is not dict]
        return [*results, *(value for table in tables for value in table.values())]

    def _foreign(self, thing: Any) -> Iterable[Any]:
        if _is_service(thing) or type(thing).__module__ == "typing":
            return ()
        if isinstance(thing, types.GeneratorType):
            frame = lambda: thing.gi_frame and thing.gi_frame.f_lasti  # noqa: E731
            self._probe(lambda: (frame(), list(map(id, gc.get_referents(thing)))), None, 20)
            return gc.get_referents(thing)
        began = time.perf_counter()
        first = Fingerprint(thing)
        weight = int((time.perf_counter() - began) / 25e-9)
        if first.opaque:
            package = type(thing).__module__.partition(".")[0]
            is_function = callable(thing) and not hasattr(thing, "close")
            if not is_function and package.lstrip("_") not in _STATELESS:
                self.unseen.add(f"{package}.{type(thing).__name__}")
            if isinstance(getattr(thing, "__dict__", None), dict):
                return self._attribute(thing, "__dict__")
            return gc.get_referents(thing) if type(thing).__module__ == "builtins" else ()
        if first.digest == Fingerprint(thing).digest:
            self._probe(lambda: Fingerprint(thing).digest, None, weight)
        return ()


def _unboxed(thing: Any) -> Any:
    if not type(thing).__module__.startswith("numba."):
        return thing
    if isinstance(thing, Mapping):
        return [(key, _unboxed(value)) for key, value in thing.items()]
    if isinstance(thing, Collection) and type(thing).__module__.startswith("numba.typed"):
        return list(map(_unboxed, thing))
    fields = getattr(getattr(thing, "_numba_type_", None), "struct", ())
    return [_unboxed(getattr(thing, name)) for name in fields]


def _position(file: Any) -> int | None:
    """In a file that is only read. Output may go on from run to run."""
    with suppress(OSError, ValueError):
        return None if file.writable() else file.tell()
    return -1


def _comparable(state: Any) -> Any:
    if isinstance(state, dict):
        return list(map(_comparable, state.values()))
    return state.tobytes() if isinstance(state, np.ndarray) else state


def _is_typing(name: str) -> bool:
    return name in ("_abc_impl", "__annotations__", "__orig_bases__") or "__dataclass" in name


@functools.cache
def _is_plain(kind: Any) -> bool:
    """Whether its instances are no more than their attributes."""
    if kind is types.SimpleNamespace or kind.__module__.startswith("algorithms."):
        return True
    inherited = ("__new__", "__reduce__", "__reduce_ex__", "__getstate__")
    written_in_python = kind.__flags__ & (3 << 8) == 1 << 9  # on the heap, and not immutable
    return written_in_python and all(getattr(kind, n) is getattr(object, n) for n in inherited)


def _is_service(thing: Any) -> bool:
    """A pool, queue or connection. Its inside is not data, and turning it back could hang it."""
    attributes = getattr(thing, "__dict__", None)
    return isinstance(attributes, dict) and any(
        isinstance(value, (*_LOCKS, threading.Thread, io.IOBase)) for value in attributes.values()
    )
