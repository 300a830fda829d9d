"""What a paper's measure.py is given, and what it gives back.

That file has a function for each part of the paper. The function takes the `Evidence`, which is
the paper's finished sweeps, and returns `Findings`: our figure for each claim, with plots and tables.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from runner.analysis.plots.charts import Line, Plot
from storage import queries
from storage.store import Store


@dataclass
class Findings:
    """What was measured for one part of a paper.

    Attributes:
        ours: Our figure for each claim and control, by its key in paper.toml.
        plots: Figures to save, by file name without its extension.
        tables: Tables to save, likewise.
    """

    ours: dict[str, float]
    plots: dict[str, Plot] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


class Evidence:
    """Reads a paper's finished sweeps from `store`.

    `sweeps` holds their records by the stem of each one's file, and the methods name them so too.
    """

    def __init__(self, store: Store, sweeps: Mapping[str, queries.Record]) -> None:
        self._store = store
        self._sweeps = sweeps

    def runs(self, sweep: str) -> pd.DataFrame:
        """Return the sweep's rows of `results`, indexed by run_id, with a column for each parameter."""
        runs = self.view(sweep, "results").astype({"objective": float, "gap": float})
        parameters = pd.DataFrame(runs.params.tolist())
        return runs.assign(**parameters).set_index("run_id")

    def series(self, sweep: str, name: str) -> "pd.api.typing.SeriesGroupBy":
        """Return the values that the sweep's runs logged under `name`, grouped by run_id."""
        points = self.view(sweep, "metrics")
        return points[points.name == name].groupby("run_id").value

    def view(self, sweep: str, view: str) -> pd.DataFrame:
        """Return the sweep's rows of one of the store's SQL views, such as `traces`."""
        record = self._sweeps[sweep]
        batches = queries.view_of_sweep(self._store, view, record["id"], record["name"])
        columns = queries.view_columns(self._store, view)
        frames = [pd.DataFrame(batch, columns=columns) for batch in batches]
        return pd.concat(frames, ignore_index=True)


def line(name: str, style: int, values: pd.Series | Mapping[float, float]) -> Line:
    """Return a curve through `values`, which maps x to y. `style` picks its colour and dashes."""
    series = pd.Series(values).sort_index()
    return Line(name, style, np.array(series.index, float), np.array(series, float))
