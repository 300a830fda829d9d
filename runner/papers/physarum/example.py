"""The linear program of section 5."""

from algorithms import LinearProgram


def example(*, c1: float, b1: float = 5.0) -> LinearProgram:
    """The paper's costs are c1 = 1 with c2 = 2, and the other way round."""
    A = [[1, 1, -1, 0, 0], [1, 3, 0, -1, 0], [7, 3, 0, 0, -1]]
    b = [b1, 7, 22]
    return LinearProgram([c1, 3 - c1, 0.1, 0.1, 0.1], A, b, b)
