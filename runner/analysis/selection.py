"""`--where` and `--by`: choosing runs, pooling configurations and grouping problems."""

import json
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from algorithms.core.errors import InputError, choose, located, suggest
from runner.analysis.data import SweepData
from runner.analysis.judged import Judged
from runner.analysis.names import name_configs, show_value
from storage import queries

_CONDITION = re.compile(r"\s*([\w.-]+)\s*(<=|>=|!=|==|=|<|>)\s*(.+?)\s*", re.DOTALL)
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ABSENT = object()


def parameter_names(data: SweepData) -> list[str]:
    return list(dict.fromkeys(name for config in data.configs for name in config["params"]))


def where(data: SweepData, conditions: Sequence[str]) -> SweepData:
    """The runs that meet every condition, such as `step<0.5`, `label=a,b` or `problem=kro*`."""
    for condition in conditions:
        with located(f"--where {condition}"):
            if not (match := _CONDITION.fullmatch(condition)):
                raise InputError("write NAME=VALUE, or compare with !=, <, <=, > or >=")
            values, index = _values(data, match[1])
            test = _test(match[2], match[3])
            keep = np.array([value is not _ABSENT and test(value) for value in values])[index]
            if not keep.any():
                shown = {show_value(value, 12) for value in values if value is not _ABSENT}
                raise InputError(f"no run matches. {suggest(match[3], shown)}")
        data = data.only(keep)
    return data


def by(data: Judged, keys: Sequence[str]) -> Judged:
    """Parameters, `label` and `solver` pool configurations. Features group problems."""
    own = [*parameter_names(data), "label", "solver", "problem"]
    features = {name for problem in data.problems for name in facts_of(problem)}
    words = [word.strip().split(":") for key in keys for word in key.split(",")]
    cuts = {choose(name, [*own, *features], "--by name"): edges for name, *edges in words}
    if cut := [name for name in own if cuts.get(name)]:
        raise InputError(f"only a feature of the problems can be cut into classes, not {cut[0]}")
    if grouping := {name: edges for name, edges in cuts.items() if name not in own}:
        data = _grouped(data, grouping)
    pooling = [name for name in cuts if name in own]
    return _pooled(data, pooling) if pooling else data


def facts_of(problem: queries.Record) -> queries.Record:
    return json.loads(problem["definition"])["params"] | json.loads(problem["features"] or "{}")


def _pooled(data: Judged, keys: Sequence[str]) -> Judged:
    """The configurations of a label, or with `solver` of a solver, that agree on `keys`."""
    groups: dict[str, tuple[int, dict[str, Any]]] = {}
    places = []
    for config in data.configs:
        by_solver = "solver" in keys and "label" not in keys and not config["imported"]
        label = config["solver" if by_solver else "label"]
        params = {key: config["params"][key] for key in keys if key in config["params"]}
        pooled = config | {"label": label, "params": params}
        places.append(
            groups.setdefault(repr((label, config["sweep"], params)), (len(groups), pooled))[0]
        )
    configs = name_configs([config for _, config in groups.values()])
    runs = data.runs.assign(config=np.array(places)[data.runs.config])
    return replace(data, configs=configs, runs=runs, pooled=True)


def _grouped(data: Judged, cuts: dict[str, list[str]]) -> Judged:
    classes = [
        tuple(_class(name, facts.get(name), edges) for name, edges in cuts.items())
        for facts in map(facts_of, data.problems)
    ]
    numbers = {found: number for number, found in enumerate(sorted(set(classes)))}
    problems = [
        problem | {"group": (numbers[found], dict(zip(cuts, (c[-1] for c in found), strict=True)))}
        for problem, found in zip(data.problems, classes, strict=True)
    ]
    return replace(data, problems=problems, features=tuple(cuts))


def _class(name: str, value: Any, edges: list[str]) -> tuple[float, Any]:
    """What to sort by, and what to show."""
    if type(value) not in (int, float):
        return np.inf, show_value(value)
    if not edges:
        return value, value
    bounds = [_number(edge) for edge in edges]
    if None in bounds or bounds != sorted(b for b in bounds if b is not None):
        raise InputError(
            f"--by {name}: give the ends of the classes in order, as in {name}:100:1000"
        )
    place = sum(value > bound for bound in bounds)
    low = f"over {edges[place - 1]}" if place else ""
    return place, f"{low} {f'up to {edges[place]}' if place < len(edges) else ''}".strip()


def _values(data: SweepData, word: str) -> tuple[list[Any], Any]:
    """The values that a name takes, and each run's place among them."""
    if word.lower().startswith("version."):
        return _versions(data, word.partition(".")[2])
    problems = [facts_of(p) | {"problem": p["name"]} for p in data.problems]
    configs = [c["params"] | {"label": c["label"], "solver": c["solver"]} for c in data.configs]
    name = choose(word, {"seed", *(key for facts in problems + configs for key in facts)}, "name")
    if name == "seed":
        seeds, index = np.unique(data.runs.seed, return_inverse=True)
        return seeds.tolist(), index
    if any(name in facts for facts in configs):
        return [facts.get(name, _ABSENT) for facts in configs], data.runs.config
    return [facts.get(name, _ABSENT) for facts in problems], data.runs.problem


def _versions(data: SweepData, package: str) -> tuple[list[Any], Any]:
    machines, places = queries.versions_of(data.store, data.runs.id.tolist())
    name = choose(package, {name for versions in machines for name in versions}, "package")
    return [*(versions.get(name, _ABSENT) for versions in machines), _ABSENT], np.array(places)


def _test(relation: str, text: str) -> Callable[[Any], bool]:
    if relation in _ORDERINGS:
        if (bound := _number(text)) is None:
            raise InputError(f"{relation} needs a number")
        return lambda value: type(value) in (int, float) and _ORDERINGS[relation](value, bound)
    words = [text, *(word.strip() for word in text.split(","))]
    return lambda value: any(_equal(value, word) for word in words) != (relation == "!=")


def _equal(value: Any, word: str) -> bool:
    if isinstance(value, float):  # also as tables round it
        return _number(word) in (value, float(show_value(value)))
    if type(value) is int:
        return _number(word) == value
    shown = show_value(value).lower()
    return shown == word.lower() or ("*" in word and fnmatchcase(shown, word.lower()))


def _number(word: str) -> float | None:
    try:
        return int(word) if word.isdecimal() else float(word)
    except ValueError:
        return None
