"""A digest of a Python object's value, which is the same in every process.

Pickles will not do: they depend on the order of sets, on file names and on object addresses. So this
walks through an object and all that it holds. Each object is split into a piece, which is its own
bytes, and its parts, which are the objects that it holds.

Run ids are made from these digests, so no piece may ever change. A function that was defined in a
script or a notebook has no file to be known by, and counts by its bytecode and what that names.
"""

import builtins
import contextlib
import copy
import copyreg
import dataclasses
import dis
import enum
import functools
import hashlib
import io
import pickle
import random
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle
import numpy as np
import pydantic
from xxhash import xxh3_128

from algorithms.moved import released_name
from algorithms.system.seeding import is_global_generator
from runner.usercode.ownership import is_library_file

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...)})
GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
HEAP_TYPE = 1 << 9
"""The bit of `type.__flags__` that only classes which are compiled into C lack."""
_SIGNATURE_FLAGS = 0x2EC
"""The bits of `co_flags` for `*args`, `**kwargs`, generators and coroutines."""
_UNSTABLE = {"__dict__", "__weakref__", "__module__", "__slotnames__", "_abc_impl", "__doc__"}
_UNSTABLE |= {"__firstlineno__", "__annotations__", "__dataclass_fields__", "__dataclass_params__"}
_PYDANTICS_OWN = ("__pydantic_", "__signature__", "model_fields", "model_computed_fields")

Part = tuple[str, Any]
"""How an object holds something, such as `.centre`, and the thing."""


def is_importable(thing: Any) -> bool:
    """Tell whether another process gets this function or class by importing its name."""
    module = getattr(thing, "__module__", None)
    found: Any = sys.modules.get(module) if module and module != "__main__" else None
    for name in getattr(thing, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is thing


class Fingerprint:
    """The digest of `root` and of all that it holds.

    Args:
        root: The object.
        opened: Says which importable functions, classes and modules count by their content. The
            others count by name.
        tell: Is called for each object with the last name on the way to it, the object and its piece.
        generators: Whether the state of random generators counts.
        limit: If positive, the walk ends before it has visited this many objects.

    Attributes:
        digest: The result, in hexadecimal.
        modules: The modules that the object names or may import.
        opaque: The places of objects that do not tell their value.
    """

    def __init__(
        self,
        root: Any,
        opened: Callable[[Any], bool] = lambda _: False,
        tell: Callable[[str, Any, bytes], None] | None = None,
        generators: bool = True,
        limit: int = -1,
    ) -> None:
        self.modules: set[str] = set()
        self.opaque: list[str] = []
        self._opened, self._generators = opened, generators
        seen: dict[int, tuple[int, Any]] = {}
        digest = hashlib.sha256()
        waiting: list[Part] = [("", root)]
        visited = 0
        while waiting and visited + 1 != limit:
            visited += 1
            place, value = waiting.pop()
            parts: list[Part]
            if id(value) in seen:
                piece, parts = b"again %d" % seen[id(value)][0], []
            else:
                if type(value) not in ATOMS and type(value) not in (tuple, frozenset):
                    seen[id(value)] = len(seen), value
                piece, parts = self._split(value, place)
            digest.update(b"%d %d " % (len(piece), len(parts)))
            digest.update(piece)
            if tell:
                tell(place, value, piece)
            waiting += [(name or place, part) for name, part in reversed(parts)]
        self.digest = digest.hexdigest()

    def _split(self, value: Any, place: str) -> tuple[bytes, list[Part]]:
        """Return an object's piece and its parts."""
        kind = type(value)
        if kind in ATOMS:
            return _flat(value), []
        if kind in (list, tuple):
            return _sequence(kind, value)
        if kind in (dict, types.MappingProxyType):
            return _mapping(value)
        if isinstance(value, set | frozenset):
            return b"set", [("", kind), ("", sorted(value, key=self._order))]
        if kind is np.ndarray and not value.dtype.hasobject:
            content = xxh3_128(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            return f"{value.dtype}{value.shape}".encode() + content.digest(), []
        if is_global_generator(value) or (isinstance(value, GENERATORS) and not self._generators):
            return b"generator", []
        if kind is types.CodeType:
            return self._code(value)
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, type | types.FunctionType):
            return self._definition(value)
        return self._instance(value, place)

    def _order(self, item: Any) -> tuple[str, Any]:
        """Return a key that sorts a set's items in the same way in every process."""
        if type(item) in (int, str):
            return type(item).__name__, item
        return "", Fingerprint(item, generators=self._generators, limit=100).digest

    def _module(self, module: types.ModuleType) -> tuple[bytes, list[Part]]:
        if not self._opened(module):
            self.modules.add(module.__name__)
        return released_name(module.__name__).encode(), []

    def _code(self, code: types.CodeType) -> tuple[bytes, list[Part]]:
        """Split compiled code, leaving out its file's name and its line numbers."""
        last: Any = None  # the names after `from module import`, which are loaded just before
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                self.modules |= {step.argval, *(f"{step.argval}.{name}" for name in last or ())}
            last = step.argval if type(step.argval) is tuple else None
        shape = code.co_argcount, code.co_kwonlyargcount, code.co_flags & _SIGNATURE_FLAGS
        text = code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, shape
        return _flat((*text, sys.version_info[:2])), [("", code.co_consts)]

    def _definition(self, thing: Any) -> tuple[bytes, list[Part]]:
        """Split a function or class. One that is not importable has its code and all that it uses as parts."""
        module = str(thing.__module__)
        native = isinstance(thing, type) and not thing.__flags__ & HEAP_TYPE
        if (is_importable(thing) or native) and not self._opened(thing):
            self.modules.add(module)
            return f"{released_name(module, thing.__qualname__)}:{thing.__qualname__}".encode(), []
        if isinstance(thing, type):
            return thing.__name__.encode(), [("", thing.__bases__), *_members(thing)]
        code, namespace = thing.__code__, thing.__globals__
        cells = zip(code.co_freevars, thing.__closure__ or (), strict=True)
        parts = [
            ("", code),
            ("", thing.__defaults__),
            ("", thing.__kwdefaults__),
            ("", vars(thing)),
        ]
        parts += [(name, _content(cell)) for name, cell in cells]
        names = list(dict.fromkeys(_names(code)))
        for name in dict.fromkeys(_names(code, "LOAD_GLOBAL", "LOAD_NAME")):
            parts.append((name, found := namespace.get(name, builtins)))
            if isinstance(found, types.ModuleType):
                if self._opened(found):
                    parts += [(n, vars(found)[n]) for n in names if n in vars(found)]
                else:
                    self.modules |= {f"{found.__name__}.{attribute}" for attribute in names}
        return b"function", parts

    def _instance(self, value: Any, place: str) -> tuple[bytes, list[Part]]:
        """Split any other object, as a rule into what it would be pickled as."""
        kind = type(value)
        if kind.__module__.startswith("numba.") and hasattr(value, "py_func"):
            return b"compiled", [("", value.py_func), ("", getattr(value, "targetoptions", None))]
        if isinstance(value, property):
            return b"property", [("", (value.fget, value.fset))]
        if isinstance(value, types.MethodType):
            return b"method", [("", value.__func__), ("", value.__self__)]
        if isinstance(value, functools.cached_property):
            return b"cached", [("", value.func)]
        if isinstance(value, staticmethod | classmethod) or hasattr(kind, "cache_info"):
            return b"wrapper", [("", value.__wrapped__)]
        if isinstance(value, types.MemberDescriptorType | types.GetSetDescriptorType):
            return value.__name__.encode(), []
        try:
            reducer = copyreg.dispatch_table.get(kind)
            reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # whatever the class raises to refuse
            self.opaque.append(f"{place or 'it'} (a {kind.__name__})")
            return b"opaque", [("", kind)]
        if isinstance(reduced, str):
            self.modules.add(str(getattr(value, "__module__", kind.__module__)))
            return f"{getattr(value, '__module__', '')}:{reduced}".encode(), []
        parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
        if len(parts) > 2 and type(parts[2]) is dict and parts[2]:  # the attributes
            parts[2] = _without_cached(value, parts[2]) or None
        return b"object", [("", part) for part in parts]


def _members(kind: type) -> list[Part]:
    """Return what a class's author wrote, without what Python and libraries derive from that."""
    members = {name: value for name, value in sorted(vars(kind).items()) if name not in _UNSTABLE}
    if issubclass(kind, enum.Enum):
        members = {k: v for k, v in members.items() if not _is_enums_own(k, v)}
        members |= {f"{m.name}.value": m.value for m in kind if _is_pickled_by_name(m)}
    if issubclass(kind, pydantic.BaseModel):
        members = {k: v for k, v in members.items() if not k.startswith(_PYDANTICS_OWN)}
        for name, field in kind.model_fields.items():
            members[f"field {name}"] = [value for _, value in field.__repr_args__()][1:]
            members[f"type of {name}"] = field.annotation
        decorators = vars(kind).get("__pydantic_decorators__")
        for group in dataclasses.fields(decorators) if decorators else ():
            members[group.name] = {k: d.info for k, d in getattr(decorators, group.name).items()}
    for name, field in vars(kind).get("__dataclass_fields__", {}).items():
        if field.metadata:
            members[f"metadata of {name}"] = field.metadata
    if not is_importable(type(kind)):
        members["metaclass"] = type(kind)
    return list(members.items())


def _is_enums_own(name: str, value: Any) -> bool:
    """Whether the enum module put this into the class."""
    if code := getattr(getattr(value, "__func__", value), "__code__", None):
        return bool(code.co_filename == enum.__file__)
    return name.startswith("_") and name.endswith("_")


def _is_pickled_by_name(member: enum.Enum) -> bool:
    return member.__reduce_ex__(4)[0] is getattr


def _without_cached(owner: Any, state: dict[Any, Any]) -> dict[Any, Any]:
    """Return attributes without those that a `cached_property` has filled in, as merely looking does.

    On the user's own class such a value may have been assigned, so it is worked out again.
    """
    kept = dict(state)
    for name in _cached_properties(type(owner)) & state.keys():
        function = getattr(type(owner), name).func
        if is_library_file(function.__code__.co_filename):
            del kept[name]
            continue
        with contextlib.suppress(Exception):  # whatever the user's function raises
            twin = copy.copy(owner)
            del vars(twin)[name]
            if cloudpickle.dumps(function(twin)) == cloudpickle.dumps(state[name]):
                del kept[name]
    return kept


def _cached_properties(kind: type) -> set[str]:
    members = (item for base in kind.__mro__[:-1] for item in vars(base).items())
    return {name for name, value in members if type(value) is functools.cached_property}


def _mapping(mapping: Any) -> tuple[bytes, list[Part]]:
    """Split a dictionary. Its keys name the parts, unless it is a large table of plain values."""
    keys, values = list(mapping), list(mapping.values())
    if ATOMS.issuperset(map(type, keys)) and not ATOMS.issuperset(map(type, values)):
        return _flat(keys), [(k if type(k) is str else "", v) for k, v in mapping.items()]
    if len(keys) < 50 and all(type(key) is str for key in keys):
        return _flat(keys), list(mapping.items())
    return b"dict", [("", keys), ("", values)]


def _sequence(kind: type, items: Any) -> tuple[bytes, list[Part]]:
    if ATOMS.issuperset(map(type, items)):
        return _flat(items), []
    return kind.__name__.encode(), [("", item) for item in items]


def _flat(value: Any) -> bytes:
    """Pickle plain values without the memo, which would tell equal strings from identical ones."""
    pickler = pickle.Pickler(file := io.BytesIO(), 3)
    pickler.fast = True
    pickler.dump(value)
    return file.getvalue()


def _names(code: types.CodeType, *operations: str) -> Iterator[str]:
    """Yield the names that these operations use, in nested functions too; by default, all names."""
    if operations:
        yield from (s.argval for s in dis.get_instructions(code) if s.opname in operations)
    else:
        yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant, *operations)


def _content(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None
