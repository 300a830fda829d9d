"""One entry of a sweep file, cut out for a trial run."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from algorithms.core.errors import InputError, choose
from runner.plan.document import Document
from runner.plan.plan import Plan
from runner.plan.spec import read_spec
from storage.records import ProblemRecord


def is_sweep_file(path: Path) -> bool:
    return path.suffix.lower() in (".toml", ".yaml", ".yml")


def one_entry(
    file: str,
    label: Any,
    problem: str | None,
    values: Mapping[str, list[Any]],
    budget: Mapping[str, Any],
    best_known: object,
) -> tuple[Plan, ProblemRecord]:
    """`values` and `budget` replace the file's."""
    if best_known is not None or not isinstance(label, str | None):
        raise InputError(f"with a sweep file, its own problems and solvers are used: edit {file}")
    document = Document.of(file)
    spec = read_spec(document)
    entries = {entry.label or entry.name: entry for entry in reversed(spec.solvers)}
    entry = entries[choose(label, entries, "entry")] if label else spec.solvers[0]
    given = {
        name: listed[0] if isinstance(listed[0], dict) else listed
        for name, listed in values.items()
    }
    data = {
        "budget": spec.budget.model_dump(exclude_none=True) | dict(budget),
        "problems": [each.model_dump(exclude_unset=True) for each in spec.problems],
        "solvers": [entry.model_dump(exclude_unset=True) | given],
    }
    place = spec.solvers.index(entry)
    plan = Plan(replace(document, data=data, first_solver=place))
    problems = {each.name: each for each in plan.problems}
    return plan, problems[choose(problem, problems, "problem")] if problem else plan.problems[0]
