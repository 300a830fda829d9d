"""Makes `sparse_matrix @ x` work for an array of expressions. This is our one patch of SciPy.

A NumPy array on the left of `@` lets the right operand take over. A SciPy matrix does not: it sends
any array to compiled code, which fails on objects. So we wrap the method that all its formats
multiply through. The wrapper steps in only for our own `Array`.
"""

from functools import cache, wraps
from typing import Any

import numpy as np

from algorithms.discrete.modelling.arrays import Array


@cache
def let_sparse_matrices_multiply() -> None:
    """Patch SciPy, once. It is imported here, so that it does not matter when the user imports it."""
    from scipy import sparse  # not at the top, since `import algorithms` must stay quick

    # These names are private. If a release lacks them, only the sparse product is lost.
    base_class: Any = getattr(getattr(sparse, "_base", None), "_spbase", None)
    scipys_own = getattr(base_class, "_matmul_dispatch", None)
    if scipys_own is None:
        return

    @wraps(scipys_own)
    def multiply(matrix: Any, x: Any) -> Any:
        return _product(matrix, x) if isinstance(x, Array) else scipys_own(matrix, x)

    base_class._matmul_dispatch = multiply


def _product(matrix: Any, x: Array) -> Any:
    if matrix.shape[-1] != len(x):
        raise ValueError(f"the shapes {matrix.shape} and {x.shape} do not fit")
    rows = matrix.reshape(-1, len(x)).tocsr()
    product = np.empty((rows.shape[0], *x.shape[1:]), object).view(Array)
    for i in range(len(product)):
        entries = slice(rows.indptr[i], rows.indptr[i + 1])
        # Adding 0 * x[0] makes an expression of an empty row too.
        product[i] = rows.data[entries] @ x[rows.indices[entries]] + 0 * x[0]
    return product if matrix.ndim > 1 else product[0]
