"""Quantiles that stay meaningful when failures count as infinite."""

from typing import Any

import numpy as np
import pandas as pd

from algorithms.core.problem import Vector


def quantiles(groups: Any, shares: list[float]) -> pd.DataFrame:
    """A row for each group of a grouped Series and a column for each share. NaN is ignored."""
    found = groups.quantile(shares)
    if found.isna().any():  # pandas cannot interpolate from an infinite value
        found = found.fillna(groups.quantile(shares, interpolation="lower"))
    return found.unstack().reindex(columns=shares)


def row_quartiles(table: Vector) -> Vector:
    """The median, the lower and the upper quartile of each row. NaN is ignored.

    Sorting rows is many times quicker than grouping, and a plot over time has millions of values.
    """
    places = np.outer((~np.isnan(table)).sum(axis=1) - 1, [0.5, 0.25, 0.75])
    ends = np.hstack([np.floor(places), np.ceil(places)]).astype(int)
    low, high = np.split(np.take_along_axis(np.sort(table), ends, axis=1), 2, axis=1)
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(low), low, low + places % 1 * (high - low)).T
