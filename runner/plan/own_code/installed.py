"""What planning needs to know of built-in and installed solvers and problem kinds."""

import importlib.util
import inspect
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from runner.usercode.ownership import distributions, is_own_module
from runner.usercode.scan import imports


def is_under_development(reference: str | None) -> bool:
    """Return whether a plugin counts as the user's own code, as after `pip install -e`.

    `reference` is its `package.module:f`, or None for a built-in. Nothing is imported.
    """
    module = (reference or "").partition(":")[0]
    package = module.partition(".")[0]
    spec = importlib.util.find_spec(package) if package else None
    if not spec:
        return False
    file = spec.origin
    if not file and spec.submodule_search_locations:  # a namespace package has only folders
        file = f"{next(iter(spec.submodule_search_locations))}/__init__.py"
    return is_own_module(package, file)


def packages_behind(function: Any) -> list[str]:
    """Return the distribution that a function comes from, and those that its module imports."""
    module = sys.modules.get(function.__module__)
    names = {function.__module__.partition(".")[0]}
    with suppress(OSError, TypeError, ValueError):  # the module may have no source
        content = Path(inspect.getfile(module or function)).read_bytes()
        imported = {dotted_name[0] for dotted_name in imports([""], content) if dotted_name}
        # Pydantic only checks parameters, and "" is the start of a relative import.
        names |= imported - {"pydantic", ""}
    return distributions(names)
