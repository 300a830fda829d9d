"""Prices for the constraints on sums, from the linear relaxation."""

import numpy as np
from scipy import optimize, sparse

from algorithms.core.problem import Vector
from algorithms.discrete.search.structure.sums import Sums

_MAX_ENTRIES, _MAX_PIVOTS = 500_000, 20_000


def prices_of(sums: Sums, seconds: float) -> Vector | None:
    """What a unit more of each sum would cost. None if the relaxation takes too long or has no answer."""
    if not 0 < sums.matrix.nnz <= _MAX_ENTRIES:
        return None
    count, unit, scale = len(sums.cost), np.abs(sums.cost).max(), 1 / sums.typical
    matrix = sparse.diags_array(scale) @ sums.matrix  # HiGHS's tolerances are absolute
    above, below = sums.high < np.inf, sums.low > -np.inf
    relaxed = optimize.linprog(
        sums.cost / unit,
        sparse.vstack([matrix[above], -matrix[below]]),
        np.append((scale * sums.high)[above], -(scale * sums.low)[below]),
        sparse.csr_array((np.ones(count), np.arange(count), sums.first_slot)),
        np.ones(len(sums.first_slot) - 1),
        np.column_stack([np.zeros(count), np.where(sums.height < np.inf, np.inf, 0)]),
        options={"maxiter": _MAX_PIVOTS, "time_limit": seconds},
    )
    if not relaxed.success:
        return None
    prices, (up, down) = np.zeros(len(scale)), np.split(relaxed.ineqlin.marginals, [above.sum()])
    prices[above] += up
    prices[below] -= down
    return prices * scale * unit
