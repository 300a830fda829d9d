import numpy as np


def cost(stock, *, rng):
    """One day of a shop: what is left over costs 1 a unit, and what is missing costs 3."""
    demand = rng.gamma(9, np.linspace(2, 6, len(stock)))
    return np.maximum(stock - demand, 3 * (demand - stock)).sum()
