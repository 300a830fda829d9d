"""Notices whether a run has changed any object that the user's code can reach.

`StateWatch.add` walks from some roots to all that they lead to, and notes how to check each object.
Most are no more than what they refer to, which the garbage collector lists at the speed of C. Arrays
are compared by content, and other objects that are written in C by what they would pickle.
"""

import abc
import collections
import copyreg
import ctypes
import datetime
import decimal
import functools
import gc
import io
import logging
import mmap
import os
import random
import re
import sys
import threading
import time
import types
import weakref
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.machinery import ExtensionFileLoader, ModuleSpec, SourceFileLoader
from itertools import chain
from operator import attrgetter, is_
from pathlib import PurePath
from typing import Any

import numpy as np

from algorithms.core.problem import Cache
from algorithms.system.seeding import is_global_generator
from runner.usercode.fingerprint import ATOMS, HEAP_TYPE, Fingerprint, is_importable
from runner.usercode.ownership import NEVER_OWN
from runner.worker.isolation.arrays import ArrayContent

_NOT_STATE = (
    *(Cache, PurePath, logging.Logger, logging.Handler, ModuleSpec, SourceFileLoader, weakref.ref),
    *(np.generic, np.dtype, np.ufunc, re.Pattern, decimal.Decimal, datetime.date),
    *(types.CodeType, types.MemberDescriptorType, types.GetSetDescriptorType, types.UnionType),
    *(type(os.environ), type(threading.Lock()), type(threading.RLock()), random.SystemRandom),
    type(vars(abc.ABC)["_abc_impl"]),
)
"""The classes whose objects cannot change, or whose changes do not affect a run."""
_ONLY_REFERENCES = {
    *(object, tuple, list, dict, set, frozenset, int, float, str, type, property, staticmethod),
    *(classmethod, collections.deque, collections.defaultdict, collections.OrderedDict),
    *(functools.partial, type(functools.cache(id)), types.FunctionType, types.MethodType),
    *(types.BuiltinFunctionType, types.CellType, types.MappingProxyType, types.SimpleNamespace),
}
"""The classes written in C whose objects hide nothing that can change."""
_NOT_WATCHED = (*NEVER_OWN, "sys", "threading")
"""Libraries that are too large to compare after every run, or in which we set hooks ourselves."""
_IMMUTABLE = 1 << 8  # a bit of type.__flags__
_SYSTEM_ENTROPY = 2**96
"""NumPy takes 128 bits from the system when it gets no seed. People's seeds are smaller than this."""
_LAYOUT = attrgetter("shape", "dtype")
_NATIVE_CODE = (ctypes.CDLL, ctypes._CFuncPtr, ExtensionFileLoader)  # type: ignore[attr-defined]


class StateWatch:
    """Remembers objects as they are when added, and tells later whether they still are.

    `is_own` says from its name whether a module is the user's. The walk goes into the user's modules,
    classes and functions. Of a library it watches only the module's variables.
    """

    def __init__(self, is_own: Callable[[str], bool]) -> None:
        self.inherited: dict[int, Any] = {}
        """The objects that it has come across and that every fork has too, by id."""
        self.hidden: set[str] = set()
        """The kinds of object whose state is out of sight."""
        self.unseeded: list[Any] = []
        """Bit generators that took their seed from the system."""
        self.seeded: list[tuple[Any, Any]] = []
        """The other random generators, each with its state."""
        self.seconds = 0.0
        """About how long a comparison takes."""
        self._is_own = is_own
        self._made_here: dict[int, Any] = {}
        self._holders: list[Any] = []  # compared by what they refer to
        self._containers: list[Any] = []  # by their lengths
        self._dicts: list[Any] = []  # by their keys
        self._arrays: list[Any] = []  # by their shapes and types
        self._libraries: list[Any] = []  # by the values that they hold
        self._checks: list[Callable[[], bool]] = []

    def add(self, roots: Iterable[Any], inherited: bool = True) -> None:
        """Watch these objects, and all that they lead to. Call it only while nothing has changed.

        `inherited` is False for objects that this fork has made, and that its siblings lack.
        """
        modules = [m for m in list(sys.modules.values()) if type(m) is types.ModuleType]
        skipped = {id(vars(m)) for m in modules if not self._is_own(m.__name__)}
        seen = self.inherited if inherited else self._made_here
        level = list(roots)
        while level:
            below: list[Any] = []
            for thing in level:
                key = id(thing)
                if key not in seen and key not in self.inherited and key not in skipped:
                    seen[key] = thing
                    below += self._visit(thing)
            level = [thing for thing in below if type(thing) not in ATOMS]
        began = time.thread_time()
        self._held, self._values = self._references(), self._other_values()
        self.seconds += time.thread_time() - began

    def unchanged(self) -> bool:
        """Tell whether all is as it was, random generators aside."""
        with suppress(Exception):  # whatever a changed object raises when it is compared
            now = self._references()
            return (
                len(now) == len(self._held)
                and all(map(is_, now, self._held))
                and self._other_values() == self._values
                and all(check() for check in self._checks)
            )
        return False

    def drawn(self) -> bool:
        """Tell whether a generator that the user's code seeded has been drawn from."""
        return any(_generator_state(generator) != then for generator, then in self.seeded)

    def watch(self, read: Callable[[], Any]) -> None:
        """Count it as a change when this function gives another value."""
        then = read()
        self._checks.append(lambda: read() == then)

    def mark_changed(self) -> None:
        """Have `unchanged` be False from now on."""
        self._checks.append(lambda: False)

    def _references(self) -> list[Any]:
        return [*gc.get_referents(*self._holders), *chain.from_iterable(self._dicts)]

    def _other_values(self) -> list[list[Any]]:
        lengths, layouts = list(map(len, self._containers)), list(map(_LAYOUT, self._arrays))
        return [lengths, layouts, gc.get_referents(*self._libraries)]

    def _visit(self, thing: Any) -> Iterable[Any]:
        """Watch `thing` itself, and return the objects that it holds."""
        kind = type(thing)
        if kind in (tuple, frozenset):
            return thing
        if kind in (list, dict, set):
            return self._holder(thing)
        if issubclass(kind, _NATIVE_CODE):
            self.hidden.add("compiled library")
            return ()
        if issubclass(kind, _NOT_STATE) or is_global_generator(thing):
            return ()
        if issubclass(kind, types.ModuleType):
            return [vars(thing)] if self._is_own(thing.__name__) else self._library(thing)
        if kind.__module__.startswith(("typing", "numba.core")):
            return [getattr(thing, "py_func", None)]
        if callable(thing) and is_importable(thing) and not self._is_own(thing.__module__):
            return [sys.modules[thing.__module__]]
        return self._instance(thing, kind)

    def _instance(self, thing: Any, kind: Any) -> Iterable[Any]:
        """Do as `_visit`, for what is no plain container, module or part of a library."""
        if issubclass(kind, np.ndarray):
            return self._array(thing)
        if issubclass(kind, np.random.Generator):
            return [thing.bit_generator]
        if issubclass(kind, np.random.BitGenerator | np.random.RandomState | random.Random):
            entropy = getattr(getattr(thing, "seed_seq", None), "entropy", 0)
            if isinstance(entropy, int) and entropy >= _SYSTEM_ENTROPY:
                self.unseeded.append(thing)
            else:
                self.seeded.append((thing, _generator_state(thing)))
        elif kind in (io.TextIOWrapper, io.BufferedReader, io.BufferedWriter, io.FileIO):
            self.watch(functools.partial(_place_in, thing))
        elif issubclass(kind, type) and not _is_python(thing):
            pass
        elif _is_only_references(kind):
            named = _modules_named(thing.__code__) if kind is types.FunctionType else ()
            return [*self._holder(thing), *named]
        else:
            self._native(thing, kind)
        return ()

    def _holder(self, thing: Any) -> list[Any]:
        """Watch an object that is no more than its references, and return those."""
        # Python makes these when they are first needed, which would look like a change.
        with suppress(AttributeError):
            object.__getattribute__(thing, "__dict__")
        if issubclass(type(thing), type):
            copyreg._slotnames(thing)  # type: ignore[attr-defined]
        self._holders.append(thing)
        if issubclass(type(thing), list | dict | set | collections.deque):
            self._containers.append(thing)
        if issubclass(type(thing), dict):  # keys that are text are not among its referents
            self._dicts.append(dict.keys(thing))
        return gc.get_referents(thing)

    def _array(self, array: Any) -> Iterable[Any]:
        """Watch an array's shape and content, and return the objects that it holds."""
        self._arrays.append(array)
        attributes = getattr(array, "__dict__", None)
        if array.flags.writeable:
            self._checks.append(lambda: array.flags.writeable)
        if isinstance(array.base, np.ndarray):
            return [array.base, attributes]
        if array.flags.writeable or not isinstance(array.base, bytes | mmap.mmap):
            self._checks.append(ArrayContent(array).unchanged)
        return [attributes, array.tolist() if array.dtype.hasobject else None]

    def _native(self, thing: Any, kind: type) -> None:
        """Watch an object that is written in C by what it would pickle, or note that it is hidden."""
        began = time.thread_time()
        if Fingerprint(thing).opaque:
            self.hidden.add(f"{kind.__module__.partition('.')[0]}.{kind.__name__}")
        else:
            self.watch(lambda: Fingerprint(thing).digest)
            self.seconds += (time.thread_time() - began) / 2

    def _library(self, module: types.ModuleType) -> Iterable[Any]:
        """Watch a library module's variables, and the items of those that are plain containers."""
        top, variables = module.__name__.partition(".")[0], vars(module)
        if top not in _NOT_WATCHED:
            # The private containers of Python's own modules are caches.
            private = "_" if top in sys.stdlib_module_names else "__"
            shown = [value for name, value in variables.items() if not name.startswith(private)]
            self._libraries += [variables, *(v for v in shown if type(v) in (list, dict, set))]
        return ()


def _is_python(kind: Any) -> bool:
    """Whether a class was made by a `class` statement: on the heap, mutable, with no `new` in C."""
    native_new = isinstance(vars(kind).get("__new__"), types.BuiltinFunctionType)
    return bool(kind.__flags__ & HEAP_TYPE) and not kind.__flags__ & _IMMUTABLE and not native_new


@functools.cache
def _is_only_references(kind: Any) -> bool:
    return all(base in _ONLY_REFERENCES or _is_python(base) for base in type.mro(kind))


def _modules_named(code: types.CodeType) -> list[Any]:
    """Return the modules that a function may import, or reach as `package.module`."""
    tops = [name for name in code.co_names if name in sys.modules]
    names = [*tops, *(f"{top}.{name}" for top in tops for name in code.co_names)]
    return [sys.modules.get(name) for name in names]


def _place_in(file: Any) -> int | None:
    """Return the position in a file that is only read. Output may go on from run to run."""
    with suppress(OSError, ValueError):
        return None if file.writable() else file.tell()
    return -1


def _generator_state(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return generator.getstate()
    return Fingerprint(generator.__getstate__()).digest
