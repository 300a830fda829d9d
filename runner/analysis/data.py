"""One sweep in memory, in the form that every analysis starts from."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from algorithms.errors import choose
from storage import queries
from storage.queries import Record
from storage.records import to_json
from storage.store import Store


class SweepData:
    """`runs` refers to `problems` and `configs` by position. Beside the stored columns it has:

    cost: the objective to minimise; infinite for a failed, timed-out or infeasible run, so that
        those rank last; NaN for a run that has not ended.
    gap: likewise, relative to the best known value; NaN where there is none.
    """

    def __init__(self, store: Store, sweep: Record, problem: str | None = None) -> None:
        self.store, self.sweep = store, sweep
        self.problems = queries.problems(store, sweep["id"])
        self.configs = queries.configs(store, sweep["id"])
        for config, name in zip(self.configs, _names(self.configs), strict=True):
            config["name"] = name
        self.sign = np.array([-1.0 if p["sense"] == "max" else 1.0 for p in self.problems])
        self.best_known = np.array([p["best_known"] for p in self.problems], float)

        columns, rows = queries.runs(store, sweep["id"])
        measured = dict.fromkeys(("objective", "violation", "evaluations", "seconds"), float)
        runs = pd.DataFrame(rows, columns=columns).astype(
            measured | {"problem": int, "config": int}
        )
        if problem is not None:
            names = [p["name"] for p in self.problems]
            runs = runs[runs.problem == names.index(choose(problem, names, "problem"))]
        counts = (runs.status == "done") & (runs.violation == 0)
        cost = np.where(counts, self.sign[runs.problem] * runs.objective, np.inf)
        cost[runs.status == "pending"] = np.nan
        self.runs = runs.assign(cost=cost, gap=self.gap(runs.problem.to_numpy(), cost))

    def gap(self, problem: Any, cost: Any) -> Any:
        known = self.best_known[problem]
        return (cost - self.sign[problem] * known) / np.where(known == 0, 1, np.abs(known))


def show_value(value: Any, digits: int = 4) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return value if isinstance(value, str) else "unset" if value is None else to_json(value)


def _names(configs: list[Record]) -> list[str]:
    """Each configuration's label, and the parameters that vary under that label."""
    values: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for config in configs:
        for key, value in {**config["params"], "": config["solver"]}.items():
            values[config["label"]][key].add(repr(value))
    for digits in (4, 8, 17):
        names = []
        for config in configs:
            varying = {key for key, seen in values[config["label"]].items() if len(seen) > 1}
            shown = [
                f"{k}={show_value(v, digits)}" for k, v in config["params"].items() if k in varying
            ]
            names.append(
                " ".join([config["label"], *[config["solver"]] * ("" in varying), *sorted(shown)])
            )
        if len(set(names)) == len(names):
            return names
    return [f"{name} #{number}" for number, name in enumerate(names, 1)]
