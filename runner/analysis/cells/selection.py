"""`--where` and `--by`: choosing runs, pooling configurations and grouping problems."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError, choose, located, suggest
from runner.analysis.cells.names import config_names, show_value
from runner.analysis.cells.study import Study
from storage import queries

S = TypeVar("S", bound=Study)
_CONDITION = re.compile(r"\s*([\w.-]+)\s*(<=|>=|!=|==|=|<|>)\s*(.+?)\s*", re.DOTALL)
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def parameter_names(study: Study) -> list[str]:
    """Of all the configurations, each once."""
    return list(dict.fromkeys(name for params in study.configs.params for name in params))


def where(study: Study, conditions: Sequence[str]) -> Study:
    """The runs that meet every condition, such as `step<0.5`, `label=a,b` or `problem=kro*`."""
    for condition in conditions:
        with located(f"--where {condition}"):
            if not (match := _CONDITION.fullmatch(condition)):
                raise InputError("write NAME=VALUE, or compare with !=, <, <=, > or >=")
            values, owners = _values(study, match[1])
            test = _test(match[2], match[3])
            keep = owners.isin([owner for owner, value in values.items() if test(value)])
            if not keep.any():
                shown = {show_value(value, 12) for value in values.values()}
                raise InputError(f"no run matches. {suggest(match[3], shown)}")
        study = study.only(keep)
    return study


def by(study: Study, keys: Sequence[str]) -> Study:
    """Parameters, `label` and `solver` pool configurations. Features group problems."""
    own = [*parameter_names(study), "label", "solver", "problem"]
    features = {name for facts in study.problems.facts for name in facts}
    words = [word.strip().split(":") for key in keys for word in key.split(",")]
    cuts = {choose(name, [*own, *features], "--by name"): edges for name, *edges in words}
    if cut := [name for name in own if cuts.get(name)]:
        raise InputError(f"only a feature of the problems can be cut into classes, not {cut[0]}")
    if grouping := {name: edges for name, edges in cuts.items() if name not in own}:
        study = _grouped(study, grouping)
    pooling = [name for name in cuts if name in own]
    return _pooled(study, pooling) if pooling else study


def pool(study: S, keys: Sequence[Any]) -> S:
    """Merge the configurations that have the same key into the first of them."""
    numbers = study.configs.index.to_series().groupby(list(map(repr, keys))).transform("first")
    runs = study.runs.assign(config=study.runs.config.map(numbers))
    return replace(study, configs=study.configs.loc[numbers.unique()], runs=runs)


def _pooled(study: Study, keys: Sequence[str]) -> Study:
    """The configurations of a label, or with `solver` of a solver, that agree on `keys`."""
    configs = study.configs.copy()
    if "solver" in keys and "label" not in keys:
        configs["label"] = configs.label.where(configs.imported, configs.solver)
    configs["params"] = [{key: own[key] for key in keys if key in own} for own in configs.params]
    study = pool(
        replace(study, configs=configs), configs[["label", "sweep", "params"]].values.tolist()
    )
    return replace(study, configs=study.configs.assign(name=config_names(study.configs)))


def _grouped(study: Study, cuts: dict[str, list[str]]) -> Study:
    classes = [
        tuple(_class(name, facts.get(name), edges) for name, edges in cuts.items())
        for facts in study.problems.facts
    ]
    numbers = {found: number for number, found in enumerate(sorted(set(classes)))}
    headings = [{name: shown for name, (_, shown) in zip(cuts, c, strict=True)} for c in classes]
    problems = study.problems.assign(group=[numbers[c] for c in classes], heading=headings)
    return replace(study, problems=problems, features=tuple(cuts))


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


def _values(study: Study, word: str) -> tuple[dict[int, Any], pd.Series]:
    """A name's value for each problem, configuration, seed or machine that has it; each run's own."""
    runs = study.runs
    if word.lower().startswith("version."):
        machines, places = queries.versions_of(study.store, runs.id.tolist())
        name = choose(word.partition(".")[2], {key for own in machines for key in own}, "package")
        return {m: own[name] for m, own in enumerate(machines) if name in own}, pd.Series(places)
    facts = {
        "seed": {seed: {"seed": seed} for seed in runs.seed.unique().tolist()},
        "config": {
            c.Index: c.params | {"label": c.label, "solver": c.solver}
            for c in study.configs.itertuples()
        },
        "problem": {p.Index: p.facts | {"problem": p.name} for p in study.problems.itertuples()},
    }
    # Where two have a name, the earlier one above keeps it.
    columns = {key: c for c in reversed(facts) for own in facts[c].values() for key in own}
    column = columns[name := choose(word, columns, "name")]
    return {owner: own[name] for owner, own in facts[column].items() if name in own}, runs[column]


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
