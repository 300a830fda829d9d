"""Sorts cities by priority for the addition heuristic, which does so at every evaluation."""

import numpy as np

from algorithms.core.problem import Vector
from algorithms.jit.decorators import jit, kernel
from algorithms.tsp.heuristics.geometry import Cities

_MAX_BUCKET_SIZE = 64
"""With more in one bucket, the insertion sort would be slower than a merge sort."""
_TINY_RANGE = 1e-200
"""Values that span less than this share one bucket, as dividing by their span could overflow."""


@jit()
def decreasing_order(x: Vector) -> Cities:
    """Return the indices of `x` from its largest value down, with ties in their own order.

    It equals `np.argsort(-x, kind="stable")`, but takes linear time for well-spread values.
    """
    n = len(x)
    high = low = x[0]
    for value in x:
        high, low = max(high, value), min(low, value)
    buckets = 2 * n
    scale = (buckets - 1) / (high - low) if high - low > _TINY_RANGE else 0.0

    # Count each bucket's values one place further on, so that running totals give its first place.
    next_place = np.zeros(buckets + 1, np.int32)
    for value in x:
        next_place[np.uint32((high - value) * scale) + 1] += 1
    fullest = 0
    for bucket in range(buckets):
        fullest = max(fullest, next_place[bucket + 1])
        next_place[bucket + 1] += next_place[bucket]
    if fullest > _MAX_BUCKET_SIZE:
        return np.argsort(-x, kind="mergesort").astype(np.int32)

    order = np.empty(n, np.int32)
    for city in range(n):
        its_bucket = np.uint32((high - x[city]) * scale)
        order[next_place[its_bucket]] = city
        next_place[its_bucket] += 1
    _insertion_sort(order, x)  # only cities that share a bucket are still out of order
    return order


@kernel
def _insertion_sort(order: Cities, x: Vector) -> None:
    for i in range(1, len(order)):
        city = order[i]
        j = i
        while j > 0 and x[order[j - 1]] < x[city]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = city
