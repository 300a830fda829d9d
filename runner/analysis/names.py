"""Short, distinct names for configurations."""

from collections import defaultdict
from typing import Any

from algorithms.core import literals
from storage.queries import Record
from storage.records import to_json


def show_value(value: Any, digits: int = 4) -> str:
    if literals.is_literal(value):
        return value[literals.TAG]
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return value if isinstance(value, str) else "unset" if value is None else to_json(value)


def name_configs(configs: list[Record]) -> list[Record]:
    """Named by label and by whatever varies under that label."""
    seen: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for config in configs:
        for key, value in _facts(config).items():
            seen[config["label"]][key].add(repr(value))

    def name(config: Record, digits: int) -> str:
        varying = sorted(k for k in _facts(config) if len(seen[config["label"]][k]) > 1)
        facts = _facts(config)
        return " ".join(
            [config["label"], *(f"{k}={show_value(facts[k], digits)}" for k in varying)]
        )

    for digits in (4, 8, 17):
        names = [name(config, digits) for config in configs]
        if len(set(names)) == len(names):
            break
    else:
        names = [f"{name} #{number}" for number, name in enumerate(names, 1)]
    return [config | {"name": name} for config, name in zip(configs, names, strict=True)]


def _facts(config: Record) -> Record:
    return {"solver": config["solver"], "sweep": config["sweep"], **config["params"]}


def name_group(values: Record) -> str:
    return ", ".join(
        f"{name}{' ' if str(value).startswith(('over ', 'up to ')) else '='}{show_value(value)}"
        for name, value in values.items()
    )
