"""Run optimisation experiments and read their results.

Names are imported on first use, so that reading results never loads Ray or Numba.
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
    "serve",
    "solve",
    "sweep",
    "tune",
]

_HOMES = {
    "Comparison": "runner.analysis.stats.compare",
    "SweepError": "runner.errors",
    "InputError": "algorithms.core.errors",
    "Results": "runner.analysis.results",
    "StoreError": "storage.errors",
    "SweepReport": "runner.driver.finish",
    "TuneReport": "runner.api.tune",
}
"""Of the classes. Each function has its own file in runner.api."""


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'runner' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES.get(name, f"runner.api.{name}")), name)


def __dir__() -> list[str]:
    return __all__


def _refuse_shadowed_packages() -> None:
    for name in ("algorithms", "storage"):
        found = importlib.util.find_spec(name)
        if found and found.origin and Path(found.origin).parents[1] != Path(__file__).parents[1]:
            raise ImportError(
                f"{found.origin} clashes with solver-runner's own '{name}' package. Rename it, "
                "or start Python from another folder."
            )


_refuse_shadowed_packages()
