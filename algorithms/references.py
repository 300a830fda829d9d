"""Recognises and imports references, which are the names that users give for their functions.

A reference is a place and a function with a colon between them. The place is a file, as in
`my.py:solve`, or a module, as in `package.module:solve`.

`import_reference` imports into this process, for `load_solver`. Sweeps use only the other
functions here, since they import users' code in processes of its own.
"""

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

_FILE_REFERENCE = re.compile(r"\.py(:[^:/\\]*)?$", re.IGNORECASE)
_DOTTED_NAME = r"[^\W\d][\w.]*"
_MODULE_REFERENCE = re.compile(f"{_DOTTED_NAME}:{_DOTTED_NAME}")


def is_file_reference(name: object) -> bool:
    """Return whether `name` is like `my.py:f`, or like `my.py` with the function forgotten."""
    return isinstance(name, str) and bool(_FILE_REFERENCE.search(name.strip()))


def is_reference(name: object) -> bool:
    """Return whether `name` stands for a user's code, rather than for something built in.

    A reference does, and so does any Python object that is given in place of a string.
    """
    if not isinstance(name, str):
        return True
    return is_file_reference(name) or bool(_MODULE_REFERENCE.fullmatch(name.strip()))


def split_reference(reference: str) -> tuple[str, str]:
    """Return a reference's place and function, or raise an InputError if it lacks either."""
    place, _, function = reference.strip().rpartition(":")
    if not place or not function:
        raise InputError(f"name a function too, as in '{reference.rstrip(':')}:solve'")
    return place, function


def source_text(content: bytes) -> str:
    """Return a Python file's text, even if an editor saved it in an encoding that Python refuses."""
    try:
        return importlib.util.decode_source(content)
    except (SyntaxError, UnicodeDecodeError):
        return decode(content)


def find_function(module: ModuleType, place: str, name: str) -> Any:
    """Return the object in `module` that has the perhaps dotted `name`.

    Raises:
        InputError: There is none. The message calls the module `place`, as the user did.
    """
    found: Any = module
    try:
        for part in name.split("."):
            found = getattr(found, part)
    except AttributeError:
        defined_there = [
            key
            for key, value in vars(module).items()
            if getattr(value, "__module__", None) == module.__name__
        ]
        hint = suggest(name, defined_there)
        raise InputError(f"{place} has no function '{name}'. {hint}") from None
    return found


def import_reference(reference: str) -> Any:
    """Import into this process the function that `reference` names, and return it.

    A file is run anew at each call, as a script would be, and may import the files beside it. A
    module is looked for in the working folder too.

    Raises:
        InputError: The import fails, or there is no such function.
    """
    place, function = split_reference(reference)
    try:
        if is_file_reference(reference):
            module = _run_file(Path(place).expanduser().resolve())
        else:
            _put_first_on_path(Path.cwd())
            module = pkgutil.resolve_name(place)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {place} failed: {error!r}") from error
    return find_function(module, place, function)


def _run_file(path: Path) -> ModuleType:
    """Run a file as a new module, under a name that no other module has."""
    with located(path):
        tree = ast.parse(source_text(read_bytes(path)), path)
    _refuse_name_clashes(tree, path.parent)
    _put_first_on_path(path.parent)
    stem = re.sub(r"\W", "_", path.stem)
    module = ModuleType(f"_user_{len(sys.modules)}_{stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
    exec(compile(tree, path, "exec", dont_inherit=True), vars(module))
    return module


def _put_first_on_path(folder: Path) -> None:
    importlib.invalidate_caches()  # its files may be newer than Python's listing of it
    if not sys.path or sys.path[0] != str(folder):
        sys.path.insert(0, str(folder))


def _refuse_name_clashes(tree: ast.Module, folder: Path) -> None:
    """Refuse a file that imports a neighbour in `folder` whose name another module has taken.

    Python would quietly give it that other module.
    """
    for name in sorted(_imported_names(tree)):
        neighbour = folder / f"{name}.py"
        loaded_file = getattr(sys.modules.get(name), "__file__", None)
        if loaded_file and neighbour.is_file() and Path(loaded_file).resolve() != neighbour:
            raise InputError(
                f"{neighbour} cannot be imported, as this process has {loaded_file} under that "
                "name. Rename one, or use runner.solve, which keeps them apart."
            )


def _imported_names(tree: ast.Module) -> set[str]:
    names: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            names.add(node.module)
    return names
