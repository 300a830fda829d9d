"""Run optimisation experiments and read their results.

Names are imported on first use, so that reading results never loads Ray or Numba.
"""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from algorithms import InputError
    from runner.analysis.compare import Comparison
    from runner.analysis.results import Results, open_results
    from runner.analysis.web.server import serve
    from runner.control import cancel
    from runner.errors import SweepError
    from runner.housekeeping import copy, delete
    from runner.listing import catalogue
    from runner.preview import dry_run
    from runner.reproduction.reproduce import reproduce
    from runner.single import rerun, solve
    from runner.starter import init
    from runner.sweeping import SweepReport, sweep
    from runner.tuning.tune import TuneReport, tune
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
    "Comparison": "runner.analysis.compare",
    "SweepError": "runner.errors",
    "InputError": "algorithms.errors",
    "Results": "runner.analysis.results",
    "StoreError": "storage.errors",
    "SweepReport": "runner.sweeping",
    "cancel": "runner.control",
    "catalogue": "runner.listing",
    "copy": "runner.housekeeping",
    "delete": "runner.housekeeping",
    "dry_run": "runner.preview",
    "init": "runner.starter",
    "open_results": "runner.analysis.results",
    "reproduce": "runner.reproduction.reproduce",
    "rerun": "runner.single",
    "serve": "runner.analysis.web.server",
    "solve": "runner.single",
    "sweep": "runner.sweeping",
    "tune": "runner.tuning.tune",
    "TuneReport": "runner.tuning.tune",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'runner' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)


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
