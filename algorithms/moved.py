"""The modules that have moved since a release, and the names that they were released under.

A run's id holds the module's name for each class and function of ours that the user's objects
refer to. Stored pickles and stored code name those modules too. So an id is always made from
the released name, and importing that name still gives the module.
"""

import importlib
import sys

_NAMES_IN_IDS = {
    f"algorithms.discrete.modelling.{module}": f"algorithms.discrete.{module}"
    for module in ("arrays", "expression", "functions", "graph", "model")
}
# Their former modules still import them.
_MOVED_CLASSES = {("algorithms.core.stop", "StopRun"): "algorithms.core.run"}
# These moved before objects had ids, so only the imports matter.
_OLDER_NAMES = {
    f"algorithms.core.{module}": f"algorithms.{module}"
    for module in ("budget", "errors", "problem", "run", "solver", "view")
}


def released_name(module: str, name: str = "") -> str:
    """Return the module that run ids name for a class or function, or for the module itself."""
    return _MOVED_CLASSES.get((module, name)) or _NAMES_IN_IDS.get(module, module)


def keep_released_names_importable() -> None:
    """Make each former name import the module from where it now is."""
    for present, former in (_NAMES_IN_IDS | _OLDER_NAMES).items():
        sys.modules[former] = importlib.import_module(present)
