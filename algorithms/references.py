"""Names of users' functions, such as `my.py:solve` and `package.module:solve`."""

import ast
import importlib.util
import pkgutil
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from algorithms.core.errors import InputError, located, suggest
from algorithms.reading.text import decode, read_bytes

_FILE = re.compile(r"\.py(:[^:/\\]*)?$", re.IGNORECASE)
_MODULE = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")


def is_file_reference(name: object) -> bool:
    """Whether it is `my.py:f`, or `my.py` with the function forgotten."""
    return isinstance(name, str) and bool(_FILE.search(name.strip()))


def is_reference(name: object) -> bool:
    """Whether it is `my.py:f`, `package.module:f` or a Python object, and not a built-in's name."""
    if not isinstance(name, str):
        return True
    return is_file_reference(name) or bool(_MODULE.fullmatch(name.strip()))


def split_reference(reference: str) -> tuple[str, str]:
    """The file or module, and the function."""
    place, _, function = reference.strip().rpartition(":")
    if not place or not function:
        raise InputError(f"name a function too, as in '{reference.rstrip(':')}:solve'")
    return place, function


def source_text(content: bytes) -> str:
    """A Python file's text, also where an editor has saved it in an encoding that Python refuses."""
    try:
        return importlib.util.decode_source(content)
    except (SyntaxError, UnicodeDecodeError):
        return decode(content)


def member(module: ModuleType, place: str, name: str) -> Any:
    """The module's function of that dotted name. An error calls the module `place`."""
    found: Any = module
    try:
        for part in name.split("."):
            found = getattr(found, part)
    except AttributeError:
        members = vars(module).items()
        own = [key for key, v in members if getattr(v, "__module__", None) == module.__name__]
        raise InputError(f"{place} has no function '{name}'. {suggest(name, own)}") from None
    return found


def import_reference(reference: str) -> Any:
    """What a reference names, imported into this process.

    A file is run anew at each call, as a script would be, and may import the files beside it.
    """
    place, function = split_reference(reference)
    try:
        if is_file_reference(reference):
            module = _run_file(Path(place).expanduser().resolve())
        else:
            _add_to_path(Path.cwd())
            module = pkgutil.resolve_name(place)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {place} failed: {error!r}") from error
    return member(module, place, function)


def _run_file(path: Path) -> ModuleType:
    with located(path):
        tree = ast.parse(source_text(read_bytes(path)), path)
    _refuse_namesakes(tree, path.parent)
    _add_to_path(path.parent)
    module = ModuleType(f"_user_{len(sys.modules)}_" + re.sub(r"\W", "_", path.stem))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
    exec(compile(tree, path, "exec", dont_inherit=True), vars(module))
    return module


def _add_to_path(folder: Path) -> None:
    importlib.invalidate_caches()
    if sys.path[:1] != [str(folder)]:
        sys.path.insert(0, str(folder))


def _refuse_namesakes(tree: ast.Module, folder: Path) -> None:
    """Python would quietly give the file a module that came from another folder."""
    names = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    names |= {a.name for node in ast.walk(tree) if isinstance(node, ast.Import) for a in node.names}
    for name in sorted(filter(None, names)):
        beside, loaded = folder / f"{name}.py", getattr(sys.modules.get(name), "__file__", None)
        if loaded and beside.is_file() and Path(loaded).resolve() != beside:
            raise InputError(
                f"{beside} cannot be imported, as this process has {loaded} under that name. "
                "Rename one, or use runner.solve, which keeps them apart."
            )
