"""Prices for the constraints on sums, from the linear relaxation, and the reduced costs that follow.

In the relaxation, a variable may take fractions of its slots (its values) that add up to 1. A
slot's reduced cost is its cost with its use of the constraints priced in. Good solutions mostly
take slots whose reduced costs are low.
"""

import numpy as np
from scipy import optimize, sparse

from algorithms.core.problem import Vector
from algorithms.discrete.search.sums.form import Sums

# With more coefficients, or after more iterations, the relaxation is given up.
_MAX_ENTRIES, _MAX_PIVOTS = 500_000, 20_000


def relaxation_prices(sums: Sums, seconds: float) -> Vector | None:
    """Return by how much the least cost would change if each constraint's limits rose by 1.

    Return None if the relaxation is too large, takes over `seconds`, or has no solution.
    """
    if not 0 < sums.matrix.nnz <= _MAX_ENTRIES:
        return None
    slots, variables = len(sums.cost), len(sums.first_slot) - 1
    # HiGHS's tolerances are absolute, so costs and coefficients are scaled to about 1.
    cost_unit = np.abs(sums.cost).max()
    row_scale = 1 / sums.typical_coefficient
    matrix = sparse.diags_array(row_scale) @ sums.matrix
    has_high, has_low = sums.high < np.inf, sums.low > -np.inf
    is_barred = sums.height == np.inf
    relaxed = optimize.linprog(
        sums.cost / cost_unit,
        A_ub=sparse.vstack([matrix[has_high], -matrix[has_low]]),
        b_ub=np.append((row_scale * sums.high)[has_high], -(row_scale * sums.low)[has_low]),
        A_eq=sparse.csr_array((np.ones(slots), np.arange(slots), sums.first_slot)),
        b_eq=np.ones(variables),
        bounds=np.column_stack([np.zeros(slots), np.where(is_barred, 0, np.inf)]),
        options={"maxiter": _MAX_PIVOTS, "time_limit": seconds},
    )
    if not relaxed.success:
        return None
    of_high, of_low = np.split(relaxed.ineqlin.marginals, [has_high.sum()])
    prices = np.zeros(len(row_scale))
    prices[has_high] += of_high
    prices[has_low] -= of_low
    return prices * row_scale * cost_unit


def reduced_costs(sums: Sums, prices: Vector) -> Vector:
    """Return each slot's reduced cost above its variable's cheapest; infinity if it is barred."""
    costs = np.where(sums.height < np.inf, sums.cost - prices @ sums.matrix, np.inf)
    cheapest = np.minimum.reduceat(costs, sums.first_slot[:-1])
    return costs - np.repeat(cheapest, np.diff(sums.first_slot))
