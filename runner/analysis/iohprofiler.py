"""Traces in the format that IOHanalyzer and iohinspector read."""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from runner.analysis.cells.study import Study
from storage.queries import Record


def write_folder(study: Study, folder: Path) -> None:
    """A subfolder per configuration.

    The readers need one finite row at evaluation 1 in each run. A run that had nothing feasible by
    then, or failed, is given the worst value seen on its problem there.
    """
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty, and readers would take its files for results")
    points = study.points[np.isfinite(study.points.cost)]
    worst = points.groupby("problem").cost.max()
    row, times, costs = points.row.to_numpy(), points.evaluations.to_numpy(), points.cost.to_numpy()
    problems = study.problems.to_dict("index")
    functions = {number: _function(number + 1, problem) for number, problem in problems.items()}
    for config, runs in study.runs[study.runs.problem.isin(worst.index)].groupby("config"):
        scenarios: dict[tuple[int, str, bool], dict[int, list[Any]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for run in runs.itertuples():
            problem = problems[run.problem]
            function, instance, shifted = functions[run.problem]
            own = slice(*np.searchsorted(row, [run.Index, run.Index + 1]))
            # Later points at the same count replace earlier ones.
            trace = {1: worst[run.problem]} | dict(
                zip(np.maximum(times[own], 1), costs[own], strict=True)
            )
            offset = problem["known"] if shifted else 0.0
            values = {int(t): float(problem["sign"] * (c - offset)) for t, c in trace.items()}
            spent = max(int(np.nan_to_num(run.evaluations)), max(values))
            scenarios[function][problem["dimension"]].append((instance, spent, values))
        place = folder / f"{config + 1}_{_safe(study.configs['name'][config])}"
        for function, by_dimension in scenarios.items():
            _write_function(place, study.name, study.configs.loc[config], function, by_dimension)


def _function(number: int, problem: Record) -> tuple[tuple[int, str, bool], int, bool]:
    """Its id, name and whether it maximises; its instance; whether values are f - f_opt."""
    if problem["kind"] == "bbob":
        params = json.loads(problem["definition"])["params"]
        return (params["function"], f"bbob{params['function']}", False), params["instance"], True
    return (100 + number, problem["name"], problem["sense"] == "max"), 1, False


def _write_function(
    place: Path,
    suite: str,
    config: Record,
    function: tuple[int, str, bool],
    runs: dict[int, list[Any]],
) -> None:
    number, name, maximise = function
    scenarios = []
    for dimension, members in runs.items():
        path = f"data_f{number}_{_safe(name)}/IOHprofiler_f{number}_DIM{dimension}.dat"
        lines, described = [], []
        for instance, spent, values in members:
            at, best = next(reversed(values.items()))
            lines += [
                "evaluations raw_y",
                *(f"{t} {y!r}" for t, y in (values | {spent: best}).items()),
            ]
            described.append(
                {"instance": instance, "evals": spent, "best": {"evals": at, "y": best, "x": []}}
            )
        (place / path).parent.mkdir(parents=True, exist_ok=True)
        (place / path).write_text("\n".join(lines) + "\n")
        scenarios.append({"dimension": dimension, "path": path, "runs": described})
    header = {
        "version": "0.3.18",
        "suite": suite,
        "function_id": number,
        "function_name": name,
        "maximization": maximise,
        "algorithm": {"name": config["name"], "info": json.dumps(config["params"])},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": scenarios,
    }
    (place / f"IOHprofiler_f{number}_{_safe(name)}.json").write_text(json.dumps(header))


def _safe(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9-]+", "_", name)[:60]
