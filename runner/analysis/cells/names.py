"""Short, distinct names for configurations and for groups of problems.

A configuration is a solver with one setting of its parameters, and its *label* is that of its entry
in the sweep file. Its *name* adds what tells it from others with that label: "annealing cooling=0.9".
"""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

from algorithms.core.parameters import literals
from storage.queries import Record
from storage.records import to_json

if TYPE_CHECKING:
    from pandas import DataFrame


def show_value(value: Any, digits: int = 4) -> str:
    """Return a parameter's or a feature's value as a name has it, with floats cut to `digits`."""
    if literals.is_literal(value):
        return value[literals.TAG]
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if value is None:
        return "unset"
    return value if isinstance(value, str) else to_json(value)


def config_facts(config: Any) -> Record:
    """Return all that can tell a row of `Study.configs` from others with its label."""
    return {"solver": config.solver, "sweep": config.sweep, **config.params}


def config_names(configs: "DataFrame") -> list[str]:
    """Return a name for each row of `Study.configs`, with as many digits as keep them distinct."""
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for config in configs.itertuples():
        for key, value in config_facts(config).items():
            seen[config.label, key].add(repr(value))

    def name(config: Any, digits: int) -> str:
        facts = config_facts(config)
        varying = sorted(key for key in facts if len(seen[config.label, key]) > 1)
        return " ".join([config.label, *(f"{k}={show_value(facts[k], digits)}" for k in varying)])

    for digits in (4, 8, 17):
        names = [name(config, digits) for config in configs.itertuples()]
        if len(set(names)) == len(names):
            return names
    return [f"{name} #{number}" for number, name in enumerate(names, 1)]


def group_name(heading: Record) -> str:
    """Return a name such as "family=a, n up to 100" from the features' values that make a group."""
    parts = []
    for feature, value in heading.items():
        is_range = str(value).startswith(("over ", "up to "))
        separator = " " if is_range else "="
        parts.append(f"{feature}{separator}{show_value(value)}")
    return ", ".join(parts)
