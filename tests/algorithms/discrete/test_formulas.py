"""A formula means what it does in NumPy, in any unit, or is refused."""

import subprocess
import sys
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from algorithms import Budget, InputError, Model, load_solver
from algorithms.discrete import lookup, maximum, minimum, where

TABLE = np.array([[3, 1, 4, 1], [5, 9, 2, 6], [5, 3, 5, 8], [9, 7, 9, 3]])
ROW = np.array([2, -1, 3])
either = pytest.mark.parametrize(
    "solver", [load_solver("tabu"), load_solver("annealing")], ids=["tabu", "annealing"]
)

# Each takes a 2 by 3 array of 0 to 3, and gives another such, so they can be chained.
STEPS = [
    lambda x: np.maximum(x - 1, 0),
    lambda x: maximum(ROW - x, 0),
    lambda x: minimum(x, x[::-1], 2),
    lambda x: np.where(x > ROW, x[::-1], 3 - x),
    lambda x: where((x == 1) | (x[0] != x[1]), 3, x),
    lambda x: np.clip(x * ROW, 0, 3),
    lambda x: np.dot(x, TABLE[:3, :3]) % 4,
    lambda x: (sparse.csr_array(TABLE[:2, :2] % 3) @ x) % 4,
    lambda x: x.max(axis=0) - 0 * x,
    lambda x: np.min(x, axis=1, keepdims=True) + 0 * x,
    lambda x: (x > 1).any(axis=0) * x,
    lambda x: np.all(x >= 1, axis=1)[:, None] * x,
    lambda x: lookup(TABLE % 4, x, np.roll(x, 1)),
    lambda x: lookup([3, 0, 0, 2], x),
    lambda x: 7 // (x + 1) % 4,
    lambda x: 7 % (x + 1),
    lambda x: 2**x % 3,
    lambda x: np.cumsum(x, axis=1) % 4,
    lambda x: np.abs(np.diff(x, axis=1, prepend=0)) % 4,
    lambda x: np.isin(x, [0, 3]) * 2,
    lambda x: np.logical_not(x) * 3,
    lambda x: x[0][x % 3],
    lambda x: np.concatenate([x[:, 1:], x[:, :1]], axis=1),
    lambda x: (x > 1).astype(int) + 1,
    lambda x: np.sign(x - 1) + 1,
    lambda x: (x >= x.mean()) * 1,
    lambda x: np.count_nonzero(x, axis=0) + 0 * x,
]


def test_random_array_formulas_agree_with_numpy():
    rng = np.random.default_rng(0)
    for first in [*range(len(STEPS))] * 3:
        chain, model = [first, *rng.integers(len(STEPS), size=2)], Model()

        def formula(x, chain=chain):
            for step in chain:
                x = STEPS[step](x)
            return (x * TABLE[:2, :3]).sum()

        model.minimise(formula(model.variables((2, 3), range(4), name="x")))
        for numbers in rng.integers(4, size=(20, 2, 3)):
            assert model.score({"x": numbers}).objective == formula(numbers), chain


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda x: x[0] not in {5, 6}, "np.isin"),
        (lambda x: x[0] in {1: 2}, "np.isin"),
        (lambda x: x[0] in [1, 2], "cannot be used in"),
        (lambda x: {1: 5}.get(x[0], 0), "lookup"),
        (lambda x: defaultdict(int, {1: 5})[x[0]], "lookup"),
        (lambda x: {x[0]: "label"}, "by their indices or names"),
        (lambda x: ROW[x[0]], "lookup"),
        (lambda x: TABLE[1, x[0]], "lookup"),
        (lambda x: x[x > 0], "no mask"),
        (lambda x: x[~((x > 0) & (x < 2))], "no mask"),
        (lambda x: x[np.isin(x, [1])], "no mask"),
        (lambda x: x * np.ma.array([1, 2], mask=[0, 1]), "masked"),
        (lambda x: lookup(pd.Series([5, 6, 7], index=[1, 2, 3]), x[0]), "labels"),
        (lambda x: np.floor(x / 2), "rounded"),
        (lambda x: np.argmax(x), "no value"),
        (lambda x: np.sort(x), "no value"),
        (lambda x: np.where(x > 0), "both branches"),
        (lambda x: x[0] & x[1], "0/1 values"),
        (lambda x: abs(10**18 * (x[0] != 1) + x[1]), "16 digits"),
    ],
)
def test_what_python_would_decide_while_building_is_refused(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(Model().variables(2, range(3)))


@pytest.mark.slow
def test_a_dictionary_is_looked_up_by_value_for_each_variable_of_an_array():
    price, model = {0: 0.5, 2: 6, 5: 11}, Model()
    model.minimise(lookup(price, model.variables(2, list(price), name="x")) @ [1, 100])
    assert model.score({"x": [5, 0]}).objective == 61


def test_prices_in_a_default_dict_are_never_taken_as_zero():
    price, model = defaultdict(int, {100: 5, 200: 3, 300: 9}), Model()
    size = model.variable([100, 200, 300])
    with pytest.raises(InputError, match="lookup"):
        price[size]
    with pytest.raises(InputError, match="can be 101, but the dictionary has no such key"):
        lookup(price, size + 1)
    with pytest.raises(InputError, match="lookup"):
        price[Model().variables(2, [100, 200])]
    model.minimise(lookup(price, size) + size / 100)
    assert load_solver("tabu").solve(model, Budget(200)).best.objective == 5


@pytest.mark.parametrize(
    "total",
    [
        lambda frame: (frame.x * frame.weight).sum(),
        lambda frame: frame.weight @ frame.x,
        lambda frame: frame.groupby("kind").x.sum() @ [1, 10],
        lambda frame: frame.apply(lambda row: row.x * row.weight, axis=1).sum(),
        lambda frame: sum(row.x for row in frame.merge(frame[["kind"]]).itertuples()),
        lambda frame: (frame.weight * frame.x[0]).cumsum().sum(),
    ],
)
def test_expressions_in_a_data_frame_add_up_as_numbers_do(total):
    def frame(x):
        return pd.DataFrame({"x": x, "weight": [1, 2, 3, 4], "kind": list("aabb")})

    model = Model()
    model.minimise(total(frame(model.variables(4, range(5), name="x"))))
    assert model.score({"x": [3, 1, 4, 2]}).objective == total(frame([3, 1, 4, 2]))


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_a_sparse_matrix_of_any_format_multiplies_variables(form):
    model = Model()
    product = sparse.csr_array(TABLE % 3).asformat(form) @ model.variables(4, range(5), name="x")
    model.minimise(product @ [1, 10, 100, 1000])
    expected = TABLE % 3 @ [3, 1, 4, 2] @ [1, 10, 100, 1000]
    assert model.score({"x": [3, 1, 4, 2]}).objective == expected


def test_scipy_may_be_imported_after_the_variables_are_made():
    script = """
import sys
from algorithms import Model
assert "scipy" not in sys.modules
model = Model()
x = model.variables(3, range(2), name="x")
from scipy.sparse import csr_array
model.add(csr_array([[1, 1, 0], [0, 1, 1]]) @ x >= 1)
print([model.score({"x": x}).violation for x in ([0, 0, 0], [1, 0, 0], [0, 1, 0])])
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.strip() == "[2.0, 1.0, 0.0]"


@either
def test_maximum_of_an_array_and_a_number_is_element_by_element(solver):
    model = Model()
    model.minimise(np.sum([1, 2, 3] * maximum([4, 5, 6] - model.variables(3, range(4)), 0)))
    assert solver.solve(model, Budget(10_000)).best.objective == 14


@pytest.mark.slow
@either
@pytest.mark.parametrize("unit", [1e-6, 1, 10**4, 10**6, 10**9])
def test_a_knapsack_in_any_unit(solver, unit):
    model = Model()
    keep = model.variables(40, [0, 1])
    model.add(keep @ (np.arange(1, 41) * unit) <= 55 * unit)
    model.maximise(keep.sum())
    best = solver.solve(model, Budget(10**6, target=10)).best
    assert model.score(best.solution) == (10, 0)


@either
def test_large_sums_are_held_to_a_relative_tolerance(solver):
    model = Model()
    model.add(model.variables(3, [0, 1]) @ [10_000_000.10, 20_000_000.20, 5.0] == 30_000_000.30)
    best = solver.solve(model, Budget(10_000)).best
    assert (best.solution, best.violation) == ({"x": [1, 1, 0]}, 0)


@either
def test_fixed_variables_that_break_a_constraint_are_infeasible(solver):
    model = Model()
    model.add(model.variable([1]) == 2)
    assert solver.solve(model, Budget(100)).stop_reason == "infeasible"


@pytest.mark.slow
@either
@pytest.mark.parametrize("large", [9, 1e6, 1e12, 1e15])
def test_a_large_number_that_is_not_chosen_loosens_nothing(solver, large):
    model = Model()
    x = model.variables(3, range(3))
    table = np.array([[large, 0.5, 0.7], [0.6, large, 0.9], [0.3, 0.8, large]])
    model.add(lookup(table, np.arange(3), x).sum() <= 1.5)
    model.maximise(x.sum())
    assert model.score({"x": [2, 2, 1]}).violation == pytest.approx(0.9)
    for seed in range(5):
        best = solver.solve(model, Budget(20_000), seed).best
        assert (best.objective, best.violation) == (1, 0)


def test_a_big_m_is_exact_or_refused():
    model = Model()
    x, y = model.variables(3, [0, 1], name="x"), model.variable([0, 1], name="y")
    model.add(x @ [0.01, 0.02, 0.03] <= 0.03 + 1e12 * y)
    assert model.score({"x": [1, 1, 1], "y": 0}).violation == pytest.approx(0.03)
    assert not model.score({"x": [1, 1, 0], "y": 0}).violation
    with pytest.raises(InputError, match="16 digits"):
        model.add(x @ [0.01, 0.02, 0.03] <= 0.03 + 1e12 * (1 - y))
