"""What a paper's measure.py is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from runner.analysis.plots.charts import Line, Plot
from storage import queries
from storage.store import Store


@dataclass
class Findings:
    ours: dict[str, float]
    """By claim."""
    plots: dict[str, Plot] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


class Evidence:
    """A paper's finished sweeps, by the names of their files."""

    def __init__(self, store: Store, sweeps: Mapping[str, queries.Record]) -> None:
        self._store, self._sweeps = store, sweeps

    def runs(self, sweep: str) -> pd.DataFrame:
        """Rows of `results` by run_id, with a column for each parameter."""
        runs = self.view(sweep, "results").astype({"objective": float, "gap": float})
        return runs.assign(**pd.DataFrame(runs.params.tolist())).set_index("run_id")

    def series(self, sweep: str, name: str) -> "pd.api.typing.SeriesGroupBy":
        """A logged series, grouped by run_id."""
        points = self.view(sweep, "metrics")
        return points[points.name == name].groupby("run_id").value

    def view(self, sweep: str, view: str) -> pd.DataFrame:
        record = self._sweeps[sweep]
        batches = queries.view_of_sweep(self._store, view, record["id"], record["name"])
        columns = queries.view_columns(self._store, view)
        return pd.concat(
            [pd.DataFrame(batch, columns=columns) for batch in batches], ignore_index=True
        )


def line(name: str, style: int, values: pd.Series | Mapping[float, float]) -> Line:
    """From y values indexed by x."""
    series = pd.Series(values).sort_index()
    return Line(name, style, np.array(series.index, float), np.array(series, float))
