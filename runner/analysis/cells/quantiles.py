"""Quantiles that stay meaningful when failures count as infinite."""

from typing import Any

import numpy as np
import pandas as pd

from algorithms.core.problem import Vector


def quantiles(groups: Any, shares: list[float]) -> pd.DataFrame:
    """Return a row for each group of a grouped Series, and a column for each share. NaN is ignored."""
    found = groups.quantile(shares)
    if found.isna().any():  # pandas cannot interpolate from an infinite value
        found = found.fillna(groups.quantile(shares, interpolation="lower"))
    return found.unstack().reindex(columns=shares)


def row_quartiles(table: Vector) -> Vector:
    """Return three arrays: the median, the lower and the upper quartile of each row. NaN is ignored.

    Sorting rows is many times quicker than grouping, and a plot over time has millions of values.
    """
    ordered = np.sort(table)  # NaN goes last
    last = (~np.isnan(table)).sum(axis=1) - 1
    places = np.outer(last, [0.5, 0.25, 0.75])
    below = np.take_along_axis(ordered, np.floor(places).astype(int), axis=1)
    above = np.take_along_axis(ordered, np.ceil(places).astype(int), axis=1)
    with np.errstate(invalid="ignore"):
        between = below + places % 1 * (above - below)
    return np.where(np.isinf(below), below, between).T
