"""Quantiles that stay meaningful when failures count as infinite."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algorithms.core.problem import Vector


def group_quantiles(
    group: ArrayLike, values: ArrayLike, groups: int, qs: Sequence[float]
) -> Vector:
    """A row per quantile and a column per group, ignoring NaN; NaN for an empty group."""
    values = np.asarray(values, float)
    present = ~np.isnan(values)
    group, values = np.asarray(group)[present], values[present]
    ordered = np.append(values[sorting(group, groups, values)], np.nan)
    sizes = np.bincount(group, minlength=groups)
    starts = np.where(sizes, np.cumsum(sizes) - sizes, len(values))
    position = starts + np.array(qs)[:, None] * np.maximum(sizes - 1, 0)
    return between(
        ordered[np.floor(position).astype(int)],
        ordered[np.ceil(position).astype(int)],
        position % 1,
    )


def sorting(group: Any, groups: int, values: Vector) -> Any:
    """By group, then value. Small integers sort by radix, so this is several times `lexsort`'s speed."""
    order = np.argsort(values)
    return order[np.argsort(group.astype(np.min_scalar_type(groups))[order], kind="stable")]


def between(low: Vector, high: Vector, share: Vector | float) -> Vector:
    """Linear interpolation, except that infinity on either side wins."""
    with np.errstate(invalid="ignore"):
        return np.where(
            np.isinf(high), high, np.where(np.isinf(low), low, low + share * (high - low))
        )
