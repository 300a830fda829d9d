"""Writes runs' traces in IOHprofiler's format, which IOHanalyzer and iohinspector read.

Each configuration gets a folder. In it, each *function* has a JSON file that describes its runs,
and a data file for each dimension. One of our problems is one function, except that BBOB problems
keep their own function and instance numbers.

A study is the table of some sweeps' runs, with their problems and configurations (`Study`).
"""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.errors import InputError
from runner.analysis.cells.study import Study
from storage.queries import Record

_FORMAT_VERSION = "0.3.18"
_FIRST_OWN_ID = 101
"""The ids of functions that are not BBOB's start well above its 24."""


class _Function(NamedTuple):
    id: int
    name: str
    maximise: bool


class _Problem(NamedTuple):
    """One of our problems, as IOHprofiler knows it."""

    function: _Function
    instance: int
    dimension: int
    sign: float
    offset: float
    """Is taken from each cost, as BBOB's values are distances from the optimum."""


class _Run(NamedTuple):
    instance: int
    evaluations: int
    values: dict[int, float]
    """The best objective so far, by the evaluation at which it was found."""


def write_folder(study: Study, folder: Path) -> None:
    """Write the study's traces into a folder, which must be new or empty.

    The readers need one finite row at evaluation 1 in each run. A run that had nothing feasible by
    then, or failed, is given the worst value seen on its problem there.
    """
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty, and readers would take its files for results")
    points = study.points[np.isfinite(study.points.cost)]
    worst = points.groupby("problem").cost.max()
    rows, times, costs = (points[name].to_numpy() for name in ("row", "evaluations", "cost"))
    problems = {n: _problem(n, row) for n, row in study.problems.to_dict("index").items()}
    for config, runs in study.runs[study.runs.problem.isin(worst.index)].groupby("config"):
        by_function: dict[_Function, dict[int, list[_Run]]] = defaultdict(lambda: defaultdict(list))
        for run in runs.itertuples():
            problem = problems[run.problem]
            own = slice(*np.searchsorted(rows, [run.Index, run.Index + 1]))
            trace = {1: worst[run.problem]}
            # Later points at the same count replace earlier ones.
            trace.update(zip(np.maximum(times[own], 1), costs[own], strict=True))
            by_function[problem.function][problem.dimension].append(
                _run(problem, trace, run.evaluations)
            )
        subfolder = folder / f"{config + 1}_{_file_name(study.configs['name'][config])}"
        for function, by_dimension in by_function.items():
            _write_function(
                subfolder, study.name, study.configs.loc[config], function, by_dimension
            )


def _problem(number: int, row: Record) -> _Problem:
    if row["kind"] == "bbob":
        params = json.loads(row["definition"])["params"]
        function = _Function(params["function"], f"bbob{params['function']}", maximise=False)
        return _Problem(function, params["instance"], row["dimension"], row["sign"], row["known"])
    function = _Function(_FIRST_OWN_ID + number, row["name"], row["sense"] == "max")
    return _Problem(function, 1, row["dimension"], row["sign"], 0.0)


def _run(problem: _Problem, costs: dict[Any, float], evaluations: float) -> _Run:
    values = {int(at): float(problem.sign * (cost - problem.offset)) for at, cost in costs.items()}
    spent = max(int(np.nan_to_num(evaluations)), max(values))
    return _Run(problem.instance, spent, values)


def _write_function(
    folder: Path,
    suite: str,
    config: Record,
    function: _Function,
    by_dimension: dict[int, list[_Run]],
) -> None:
    """Write one configuration's runs on one function: the data files, and the JSON that lists them."""
    stem = f"f{function.id}_{_file_name(function.name)}"
    scenarios = []
    for dimension, runs in by_dimension.items():
        path = f"data_{stem}/IOHprofiler_f{function.id}_DIM{dimension}.dat"
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text("".join(map(_data_lines, runs)))
        scenarios.append(
            {"dimension": dimension, "path": path, "runs": list(map(_described, runs))}
        )
    header = {
        "version": _FORMAT_VERSION,
        "suite": suite,
        "function_id": function.id,
        "function_name": function.name,
        "maximization": function.maximise,
        "algorithm": {"name": config["name"], "info": json.dumps(config["params"])},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": scenarios,
    }
    (folder / f"IOHprofiler_{stem}.json").write_text(json.dumps(header))


def _data_lines(run: _Run) -> str:
    """Return a run's part of a data file. Its last line is at the run's last evaluation."""
    *_, best = run.values.values()
    values = run.values | {run.evaluations: best}
    return "evaluations raw_y\n" + "".join(f"{at} {value!r}\n" for at, value in values.items())


def _described(run: _Run) -> Record:
    *_, (at, best) = run.values.items()
    return {
        "instance": run.instance,
        "evals": run.evaluations,
        "best": {"evals": at, "y": best, "x": []},
    }


def _file_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9-]+", "_", name)[:60]
