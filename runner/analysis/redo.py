"""Which of a sweep's finished runs to make again, and when to suggest it."""

import logging
import shlex
from collections import Counter
from collections.abc import Sequence

from algorithms import InputError
from runner.identity.provenance import installed_version
from storage import queries
from storage.store import Store

log = logging.getLogger("runner")

_NO_PART_IN_RESULTS = ("ray", "solver-runner")
"""Our own solvers have versions of their own, which are part of a run's identity."""


def redo_conditions(redo: bool, where: str | Sequence[str] | None) -> list[str]:
    if where and not redo:
        raise InputError("--where chooses the runs for --redo, so give both")
    return [where] if isinstance(where, str) else list(where or ())


def chosen_runs(store: Store, sweep: queries.Record, conditions: Sequence[str]) -> list[int]:
    from runner.analysis.cells import loading, selection  # loads pandas

    return selection.where(loading.load(store, [sweep]), conditions).runs.id.tolist()


def warn_of_other_versions(store: Store, sweep: int) -> None:
    runs: Counter[tuple[str, str]] = Counter()
    for machine in queries.environments(store, sweep):
        runs.update(dict.fromkeys(machine["versions"].items(), machine["runs"]))
    for (package, then), count in sorted(runs.items()):
        now = installed_version(package)
        if package not in _NO_PART_IN_RESULTS and now not in (None, then):
            log.warning(
                f"{count:,} finished run(s) were made with %s %s, but %s is installed now. They are "
                "kept. To make them again, add: --redo --where %s",
                *(package, then, now, shlex.quote(f"version.{package}={then}")),
            )
