"""A row per problem and configuration."""

import numpy as np
import pandas as pd

from runner.analysis.data import SweepData
from runner.analysis.quantiles import group_quantiles


def summarise(data: SweepData) -> pd.DataFrame:
    runs = data.runs
    cells, cell = np.unique(runs.problem * len(data.configs) + runs.config, return_inverse=True)
    problem, config = np.divmod(cells, len(data.configs))
    best, median = group_quantiles(cell, runs.cost, len(cells), [0, 0.5])

    def count(chosen: pd.Series) -> np.ndarray:
        return np.bincount(cell[chosen], minlength=len(cells))

    table = pd.DataFrame(
        {
            "problem": [data.problems[p]["name"] for p in problem],
            "configuration": [data.configs[c]["name"] for c in config],
            "runs": count(runs.status != "pending"),
            "failed": count(runs.status.isin(["failed", "timeout"])),
            "median": data.sign[problem] * median,
            "best": data.sign[problem] * best,
            "median_gap": data.gap(problem, median),
            "seconds": group_quantiles(cell, runs.seconds, len(cells), [0.5])[0],
        }
    )
    return table.iloc[np.lexsort((median, problem))].reset_index(drop=True)
