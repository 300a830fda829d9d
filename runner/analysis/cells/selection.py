"""Carries out `--where`, which chooses runs, and `--by`, which pools configurations or groups problems.

To *pool* configurations is to treat their runs as those of one. A *feature* is a number or word
that describes a problem, such as its size `n`. `--by n:100:1000` cuts it into three classes.

A study is the table of some sweeps' runs, with their problems and configurations (`Study`).
"""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError, choose, located, suggest
from runner.analysis.cells.names import config_names, show_value
from runner.analysis.cells.study import Study
from storage import queries

S = TypeVar("S", bound=Study)
_CONDITION = re.compile(r"\s*([\w.-]+)\s*(<=|>=|!=|==|=|<|>)\s*(.+?)\s*", re.DOTALL)
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class _Class(NamedTuple):
    """A value of a feature, or a range of values, that makes a group of problems."""

    order: float
    shown: Any


def parameter_names(study: Study) -> list[str]:
    """Return the names of all the configurations' parameters, each once."""
    return list(dict.fromkeys(name for params in study.configs.params for name in params))


def where(study: Study, conditions: Sequence[str]) -> Study:
    """Return the runs that meet every condition, such as `step<0.5`, `label=a,b` or `problem=kro*`."""
    for condition in conditions:
        with located(f"--where {condition}"):
            keep = _meeting(study, condition)
        study = study.only(keep)
    return study


def by(study: Study, keys: Sequence[str]) -> Study:
    """Return the study pooled by parameters, `label` or `solver`, and grouped by features.

    A key may hold several names, with commas between them.
    """
    pooling_names = [*parameter_names(study), "label", "solver", "problem"]
    features = {name for facts in study.problems.facts for name in facts}
    edges_of = {}
    for key in keys:
        for word in key.split(","):
            name, *edges = word.strip().split(":")
            edges_of[choose(name, [*pooling_names, *features], "--by name")] = edges
    for name in pooling_names:
        if edges_of.get(name):
            raise InputError(f"only a feature of the problems can be cut into classes, not {name}")
    grouping = {name: edges for name, edges in edges_of.items() if name not in pooling_names}
    if grouping:
        study = _grouped(study, grouping)
    pooling = [name for name in edges_of if name in pooling_names]
    return _pooled(study, pooling) if pooling else study


def pool(study: S, keys: Sequence[Any]) -> S:
    """Merge the configurations that have equal keys into the first of them. `keys` has one for each."""
    numbers = study.configs.index.to_series().groupby(list(map(repr, keys))).transform("first")
    runs = study.runs.assign(config=study.runs.config.map(numbers))
    return replace(study, configs=study.configs.loc[numbers.unique()], runs=runs)


def _pooled(study: Study, keys: Sequence[str]) -> Study:
    """Pool the configurations of a label, or with `solver` of a solver, that agree on `keys`."""
    configs = study.configs.copy()
    if "solver" in keys and "label" not in keys:
        configs["label"] = configs.label.where(configs.imported, configs.solver)
    configs["params"] = [{key: own[key] for key in keys if key in own} for own in configs.params]
    identities = configs[["label", "sweep", "params"]].values.tolist()
    study = pool(replace(study, configs=configs), identities)
    return replace(study, configs=study.configs.assign(name=config_names(study.configs)))


def _grouped(study: Study, edges_of: dict[str, list[str]]) -> Study:
    """Give each problem a `group` and a `heading`, by the classes that its features fall in."""
    sort_keys, headings = [], []
    for facts in study.problems.facts:
        classes = {name: _class(name, facts.get(name), edges) for name, edges in edges_of.items()}
        sort_keys.append(tuple(classes.values()))
        headings.append({name: found.shown for name, found in classes.items()})
    numbers = {key: number for number, key in enumerate(sorted(set(sort_keys)))}
    problems = study.problems.assign(group=[numbers[key] for key in sort_keys], heading=headings)
    return replace(study, problems=problems, features=tuple(edges_of))


def _class(name: str, value: Any, edges: list[str]) -> _Class:
    """Return the class of a feature's value. Without edges, each value is a class of its own."""
    if type(value) not in (int, float):
        return _Class(np.inf, show_value(value))
    if not edges:
        return _Class(value, value)
    bounds = [bound for bound in map(_number, edges) if bound is not None]
    if len(bounds) < len(edges) or bounds != sorted(bounds):
        raise InputError(
            f"--by {name}: give the ends of the classes in order, as in {name}:100:1000"
        )
    place = sum(value > bound for bound in bounds)
    words = []
    if place > 0:
        words.append(f"over {edges[place - 1]}")
    if place < len(edges):
        words.append(f"up to {edges[place]}")
    return _Class(place, " ".join(words).strip())


def _meeting(study: Study, condition: str) -> pd.Series:
    """Return whether each run meets the condition. It is an error if none does."""
    match = _CONDITION.fullmatch(condition)
    if not match:
        raise InputError("write NAME=VALUE, or compare with !=, <, <=, > or >=")
    name, relation, wanted = match.groups()
    values, owners = _values(study, name)
    passes = _test(relation, wanted)
    keep = owners.isin([owner for owner, value in values.items() if passes(value)])
    if not keep.any():
        shown = {show_value(value, 12) for value in values.values()}
        raise InputError(f"no run matches. {suggest(wanted, shown)}")
    return keep


def _values(study: Study, word: str) -> tuple[dict[int, Any], pd.Series]:
    """Look up the name in a condition. Its *owners* are seeds, configurations, problems or machines.

    Returns:
        The name's value for each owner that has one, by its number, and each run's owner.
    """
    runs = study.runs
    if word.lower().startswith("version."):
        return _versions(study, word.partition(".")[2])
    facts_by_column = {
        "seed": {seed: {"seed": seed} for seed in runs.seed.unique().tolist()},
        "config": {
            c.Index: c.params | {"label": c.label, "solver": c.solver}
            for c in study.configs.itertuples()
        },
        "problem": {p.Index: p.facts | {"problem": p.name} for p in study.problems.itertuples()},
    }
    column_of = {}
    for column in reversed(facts_by_column):  # so that where two have a name, the earlier keeps it
        for facts in facts_by_column[column].values():
            column_of.update(dict.fromkeys(facts, column))
    name = choose(word, column_of, "name")
    column = column_of[name]
    owners = facts_by_column[column]
    return {owner: facts[name] for owner, facts in owners.items() if name in facts}, runs[column]


def _versions(study: Study, package: str) -> tuple[dict[int, Any], pd.Series]:
    """Return the package's version on each machine that has it, and each run's machine."""
    machines, machine_of_run = queries.versions_of(study.store, study.runs.id.tolist())
    package = choose(package, {name for versions in machines for name in versions}, "package")
    found = {number: own[package] for number, own in enumerate(machines) if package in own}
    return found, pd.Series(machine_of_run)


def _test(relation: str, text: str) -> Callable[[Any], bool]:
    """Return a function that says whether a value stands in this relation to the user's text."""
    if relation in _ORDERINGS:
        bound = _number(text)
        if bound is None:
            raise InputError(f"{relation} needs a number")
        return lambda value: type(value) in (int, float) and _ORDERINGS[relation](value, bound)
    # The whole text is tried too, as a problem's name may have commas in it.
    words = [text, *(word.strip() for word in text.split(","))]
    if relation == "!=":
        return lambda value: not any(_equal(value, word) for word in words)
    return lambda value: any(_equal(value, word) for word in words)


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
