"""Run optimisation experiments, store every result, and tell which solver is best.

`sweep` runs solvers on problems with several parameters and seeds, and stores the runs. `solve` makes
one run without storing it, and `tune` finds parameters by racing. `open_results` reads a store, for
summaries, comparisons, tables and plots. The problems and solvers themselves are in `algorithms`.

Names are imported on first use, so that reading results never loads Ray or Numba.

Examples:
    >>> import runner
    >>> study = {
    ...     "name": "first",
    ...     "problems": ["sphere"],
    ...     "solvers": ["random-search", "scipy"],
    ...     "seeds": 3,
    ...     "budget": {"evaluations": 200},
    ... }
    >>> runner.sweep(study, progress=False).done
    6
    >>> with runner.open_results() as results:
    ...     len(results.summary())
    2
"""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from algorithms import InputError
    from runner.analysis.results import Results
    from runner.analysis.stats.compare import Comparison
    from runner.api.cancel import cancel
    from runner.api.catalogue import catalogue
    from runner.api.copy import copy
    from runner.api.delete import delete
    from runner.api.dry_run import dry_run
    from runner.api.import_results import import_results
    from runner.api.init import init
    from runner.api.open_results import open_results
    from runner.api.reproduce import reproduce
    from runner.api.rerun import rerun
    from runner.api.resume import resume
    from runner.api.serve import serve
    from runner.api.solve import solve
    from runner.api.sweep import sweep
    from runner.api.tune import TuneReport, tune
    from runner.driver.finish import SweepReport
    from runner.errors import SweepError
    from storage.errors import StoreError

__all__ = [
    "Comparison",
    "InputError",
    "Results",
    "StoreError",
    "SweepError",
    "SweepReport",
    "TuneReport",
    "cancel",
    "catalogue",
    "copy",
    "delete",
    "dry_run",
    "import_results",
    "init",
    "open_results",
    "reproduce",
    "rerun",
    "resume",
    "serve",
    "solve",
    "sweep",
    "tune",
]

_MODULES = {
    "Comparison": "runner.analysis.stats.compare",
    "SweepError": "runner.errors",
    "InputError": "algorithms.core.errors",
    "Results": "runner.analysis.results",
    "StoreError": "storage.errors",
    "SweepReport": "runner.driver.finish",
    "TuneReport": "runner.api.tune",
}
"""The module of each class. Each function has a file of its own name in runner.api."""


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("algorithms.version").VERSION
    if name not in __all__:
        raise AttributeError(f"module 'runner' has no attribute '{name}'")
    module = importlib.import_module(_MODULES.get(name, f"runner.api.{name}"))
    return getattr(module, name)


def __dir__() -> list[str]:
    return __all__


def _refuse_shadowed_packages() -> None:
    """Raise a clear error if a user's own `algorithms.py` or `storage.py` would be imported for ours."""
    for name in ("algorithms", "storage"):
        found = importlib.util.find_spec(name)
        if found and found.origin and Path(found.origin).parents[1] != Path(__file__).parents[1]:
            raise ImportError(
                f"{found.origin} clashes with solver-runner's own '{name}' package. Rename it, "
                "or start Python from another folder."
            )


_refuse_shadowed_packages()
