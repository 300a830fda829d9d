"""The searches that use a model's structure claim true costs, and find what brute force does."""

from itertools import permutations, product

import numpy as np
import pytest

from algorithms import Budget, InputError, Model, Run, load_problem, load_solver
from algorithms.discrete import lookup, maximum, minimum
from algorithms.discrete.search.permutations.pairs import find_pairs
from algorithms.discrete.search.prepared import PreparedModel
from algorithms.discrete.search.record import BEST_COST
from algorithms.discrete.search.reporting import Reporter
from algorithms.discrete.search.sums.form import find_sums
from tests.support.sweeps import DATA, needs_data, write

tabu, annealing = load_solver("tabu"), load_solver("annealing")
SHAPES = {
    "flows": lambda p, t, f: (f * t(p[:, None], p)).sum(),
    "ring": lambda p, t, f: t(p, np.roll(p, 1)).sum(),
    "path": lambda p, t, f: 3 * t(p[:-1], p[1:]).sum(),
    "formula": lambda p, t, f: (f * abs(p[:, None] - p)).sum() + f[0] @ p**2,
}


def paired(shape, symmetric, size):
    rng, model = np.random.default_rng(size), Model()
    table, flow = rng.normal(size=(size, size)), rng.integers(-2, 5, (size, size))
    table = table + table.T * symmetric
    cost = SHAPES[shape](model.permutation(size), lambda a, b: lookup(table, a, b), flow)
    (model.minimise if symmetric else model.maximise)(cost + 5)
    return model, lambda p: 5 + SHAPES[shape](p, lambda a, b: table[a, b], flow)


@pytest.mark.slow
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_permutations(shape, symmetric):
    model, plain = paired(shape, symmetric, 30)
    prepared, run = PreparedModel(model), Run(model)
    record = Reporter(model, run, prepared, None).record
    first = record.best[BEST_COST]
    find_pairs(prepared).kernel(record, run.rng)(200_000)
    sign = 1 if symmetric else -1
    assert (
        first > record.best[BEST_COST] == pytest.approx(sign * plain(record.slot.astype(int) % 30))
    )

    model, plain = paired(shape, symmetric, 8)
    least = min(sign * plain(p) for p in np.array(list(permutations(range(8)))))
    assert sign * tabu.solve(model, Budget(200_000)).best.objective == pytest.approx(least)


def random_sums(seed, unit):
    rng, model = np.random.default_rng(seed), Model()
    width = 2 + seed % 2
    x = model.variables(9 - 3 * (seed % 2), range(width))
    hidden = rng.integers(width, size=len(x))
    for kind in rng.integers(3, size=seed % 5):
        a, value = rng.integers(-4, 9, len(x)) * unit, rng.integers(1, width)
        row, limit = a @ (x == value), a @ (hidden == value)
        model.add([row <= limit, row >= limit, row == limit][kind])
    model.add(x[0] != (hidden[0] + 1) % width)
    costs = rng.normal(size=(len(x), width)) * unit
    terms = [lookup(costs[j], x[j]) for j in range(len(x))]
    (model.maximise if seed % 3 else model.minimise)(
        sum(terms) if seed % 4 else (minimum if seed % 3 else maximum)(terms)
    )
    return model


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_sums(unit):
    for seed in range(24):
        model = random_sums(seed, unit)
        assert find_sums(PreparedModel(model))
        scores = (model.score({"x": values}) for values in product(*model.graph.domains))
        best = (max if model.sense == "max" else min)(o for o, v in scores if not v)
        run = tabu.solve(model, Budget(100_000), seed)
        assert model.score(run.best.solution) == (pytest.approx(best, abs=0), 0), seed


@pytest.mark.slow
@pytest.mark.parametrize("solver", [tabu, annealing], ids=["tabu", "annealing"])
def test_a_maximum_is_minimised_across_its_plateaus(solver):
    model = Model()
    colour = model.variables(200, range(10))
    model.add(colour != np.roll(colour, 1))
    model.minimise(maximum(colour) + 1)
    assert model.score(solver.solve(model, Budget(10**8, target=2)).best.solution) == (2, 0)


def test_slices_of_any_length_give_one_trace(monkeypatch):
    def traces():
        models = paired("ring", True, 40)[0], paired("flows", True, 20)[0], random_sums(3, 1)
        return [[(p[0], *p[2:]) for p in tabu.solve(m, Budget(30_000)).trace] for m in models]

    usual = traces()
    monkeypatch.setattr("algorithms.discrete.search.reporting._SLICE_SECONDS", 1e-9)
    assert traces() == usual


def test_a_new_best_is_not_reported_each_time(monkeypatch):
    reports, report = [], Reporter.report
    monkeypatch.setattr(Reporter, "report", lambda *given: reports.append(report(*given)))
    run = annealing.solve(paired("ring", True, 300)[0], Budget(100_000))
    assert len(reports) < run.metrics["steps"][0][1] / 5


def test_a_program_of_whole_variables_is_searched_as_it_is():
    text = "Maximize\n 5 x + 4 y + 1\nSubject To\n 6 x + 4 y <= 25\n x + 2 y <= 6\nGeneral\n{}\nEnd"
    for solver in (tabu, annealing):
        best = solver.solve(load_problem(write("a.lp", text.format("x y"))), Budget(9999)).best
        assert (best.objective, best.violation) == (21, 0)
    with pytest.raises(InputError, match="1 are real"):
        tabu.solve(load_problem(write("a.lp", text.format("x"))), Budget(9))


@needs_data
@pytest.mark.parametrize(("name", "optimum"), [("enigma", 0), ("lseu", 1120), ("p0201", 7615)])
def test_public_programs_reach_their_optima(name, optimum):
    problem = load_problem(DATA / f"miplib/{name}.mps")
    best = tabu.solve(problem, Budget(10**8, target=optimum)).best
    assert problem.score(best.solution) == (optimum, 0)
