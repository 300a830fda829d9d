"""What the store has of a sweep's plan, for working on the sweep without any of its files.

A definition is the JSON from which a problem or a solver is built.
"""

import json
from functools import cached_property, partial
from typing import Any

from algorithms import InputError
from algorithms.registry import KINDS, SOLVERS, registered_solver
from runner.identity.definitions import Definition
from runner.plan.sweep_file.document import Document
from runner.plan.sweep_file.spec import Resources, Spec
from runner.plan.sweep_file.syntax import parse_toml, parse_yaml
from storage import queries
from storage.queries import Record
from storage.store import Store

_RACES = "/races"
"""How the name of the sweep that holds a tuning's runs ends."""


class StoredPlan:
    """The plan of the `sweep`, a row of the table `sweeps`. Each part is read when it is needed."""

    def __init__(self, store: Store, sweep: Record) -> None:
        self.name: str = sweep["name"]
        self.fetch = partial(queries.file, store)
        self._store = store
        self._sweep = sweep

    @cached_property
    def document(self) -> Document:
        """The sweep as its user wrote it. The store does not say in which language."""
        text = self._sweep["spec"]
        try:
            return Document(parse_toml(text), text)
        except InputError:
            return Document(parse_yaml(text), text)  # a dictionary is stored as JSON, which is YAML

    @cached_property
    def spec(self) -> Spec:
        """Its tables [slurm] and [resources]. The entries are left out, as they may name files."""
        stand_in = {"problems": "sphere", "solvers": "random-search"}
        spec = Spec.model_validate(stand_in | {"slurm": self._written("slurm") or {}})
        spec.resources = Resources.model_validate_json(self._sweep["resources"])
        return spec

    @cached_property
    def budgets(self) -> dict[str, str]:
        """The limits of a run as JSON, by the key of its problem."""
        return queries.budgets(self._store, self._sweep["id"])

    @cached_property
    def problems(self) -> dict[str, Definition]:
        """The problems' definitions, by key."""
        rows = queries.problems(self._store, self._sweep["id"])
        return {row["key"]: json.loads(row["definition"]) for row in rows}

    @cached_property
    def solvers(self) -> dict[str, Definition]:
        """The solvers' definitions, by key."""
        texts = queries.solvers(self._store, self._sweep["id"])
        return {key: json.loads(text) for key, text in texts.items()}

    @property
    def is_tuning(self) -> bool:
        """Whether it holds a tuning's runs, and is not a sweep that its user named like one."""
        return self.name.endswith(_RACES) and self._written("name") != self.name

    def check_versions(self) -> None:
        """Raise InputError if a built-in solver or problem kind has changed since it was stored.

        Workers would refuse every such run, and each would be stored as failed.
        """
        for definition in (*self.problems.values(), *self.solvers.values()):
            installed = _installed_version(definition)
            if installed not in (None, definition.get("version")):
                name = definition.get("kind") or definition["name"]
                raise InputError(
                    f"the sweep '{self.name}' has version {definition['version']} of '{name}', but "
                    f"version {installed} is installed. Resume it with the release that stored "
                    "it, or run 'runner sweep' on its file to make its runs with this one."
                )

    def _written(self, key: str) -> Any:
        """Return what the user wrote under this key at the top, in any letter case, or None."""
        values = {str(name).strip().lower(): value for name, value in self.document.data.items()}
        return values.get(key)


def _installed_version(definition: Definition) -> int | None:
    """Return the version here of a built-in problem kind or solver, or None for anything else."""
    if "code" in definition or "command" in definition:
        return None
    if definition.get("kind") in KINDS.builtin:
        return KINDS[definition["kind"]].version
    if definition.get("name") in SOLVERS.builtin:
        return registered_solver(definition["name"]).traits.version
    return None
