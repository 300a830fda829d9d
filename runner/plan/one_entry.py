"""Plans one solver entry of a sweep file by itself, so that `runner solve` can try it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from algorithms.core.errors import choose
from runner.plan.plan import Plan
from runner.plan.sweep_file.document import Document
from runner.plan.sweep_file.spec import SolverEntry, read_spec


def is_sweep_file(path: Path) -> bool:
    """Return whether the path's extension is that of a sweep file, and not of an instance."""
    return path.suffix.lower() in (".toml", ".yaml", ".yml")


def plan_one_entry(
    file: str, label: str | None, values: Mapping[str, Any], budget: Mapping[str, Any]
) -> Plan:
    """Return a plan with all the file's problems, and one of its solver entries.

    Args:
        file: The sweep file.
        label: The entry's label; by default the first entry is taken.
        values: One value for each of some parameters, in place of the entry's. A dictionary is
            read as in a sweep file.
        budget: Limits in place of the file's.
    """
    document = Document.of(file)
    spec = read_spec(document)
    index = _index_of(label, spec.solvers) if label else 0
    entry = spec.solvers[index].model_dump(exclude_unset=True)
    for name, value in values.items():
        # On an axis of one, a value that is itself a list stays whole.
        entry[name] = value if isinstance(value, dict) else [value]
    data = {
        "budget": spec.budget.model_dump(exclude_none=True) | dict(budget),
        "problems": [problem.model_dump(exclude_unset=True) for problem in spec.problems],
        "solvers": [entry],
    }
    return Plan(replace(document, data=data, first_solver=index))


def _index_of(label: str, entries: list[SolverEntry]) -> int:
    """Return the index of the first entry with this label."""
    labels = [entry.label or entry.name for entry in entries]
    return labels.index(choose(label, labels, "entry"))
