"""On random graphs, every level of incremental evaluation agrees with evaluating afresh."""

from itertools import product

import numpy as np
import pytest

from algorithms import Budget, Model, Run, load_solver
from algorithms.discrete import all_different, exp, log, lookup, maximum, minimum
from algorithms.discrete.evaluation.evaluator import (
    commit,
    discard,
    refresh,
    shift_change,
    try_move,
)
from algorithms.discrete.evaluation.levels import SPARSE
from algorithms.discrete.evaluation.limits import WEIGHT_ABOVE, WEIGHT_BELOW
from algorithms.discrete.search.general import tabu as tabu_kernel
from algorithms.discrete.search.general.known_shifts import is_up_to_date, leaving_changed_at
from algorithms.discrete.search.general.search import GeneralSearch
from algorithms.discrete.search.moves import IS_PERMUTATION
from algorithms.discrete.search.prepared import PreparedModel
from algorithms.discrete.search.record import COMMITS, EVALUATIONS
from algorithms.discrete.search.reporting import Reporter
from algorithms.discrete.solvers import EVALUATORS
from algorithms.jit.decorators import kernel
from runner.papers.diff_eval.models import build

pytestmark = pytest.mark.slow

tabu, annealing = load_solver("tabu"), load_solver("annealing")
# One compiled copy each, whatever the model.
try_move, commit, discard = (kernel(function.py_func) for function in (try_move, commit, discard))


def random_model(seed, whole=True, shape=(2, 3), unit=1):
    rng, model = np.random.default_rng(seed), Model()
    x = list(
        model.variables(shape, lambda *_: rng.choice(4, rng.integers(1, 5), replace=False)).ravel()
    )
    pool = [*x, *model.permutation(3)]

    def pick(items=pool):
        return items[rng.integers(len(items))]

    def number():
        return int(rng.integers(-3, 4)) if whole else rng.normal()

    makers = [
        lambda: number() * pick() + pick() - number(),
        lambda: sum(number() * pick() for _ in range(5)),
        lambda: pick(x) * minimum(pick(), 9),
        lambda: abs(pick() - 1),
        lambda: pick() == number(),
        lambda: pick() != pick(),
        lambda: (pick() < pick()) | (pick() >= 2),
        lambda: maximum(pick(), pick(), pick()),
        lambda: pick(x) ** 2 // 2 % 3,
        lambda: lookup([number() for _ in range(4)], pick(x)),
        lambda: lookup([[number() for _ in range(4)] for _ in range(4)], pick(x), pick(x)),
    ] + [lambda: log(1 + abs(pick())), lambda: exp(pick(x) / 3) / (1 + pick(x))] * (not whole)
    for _ in range(25):
        pool.append(pick(makers)())
    model.add(unit * pick() <= unit * (pick() + 3), all_different(x[0], x[1] + x[2]))
    model.add(unit * pick() == unit * number(), weight=(2, 3), name="soft")
    (model.maximise if seed % 2 else model.minimise)(unit * sum(pool[-6:]))
    return model


def new_search(model, level):
    prepared, run = PreparedModel(model), Run(model)
    return GeneralSearch(prepared, Reporter(model, run, prepared, None), run, level)


def plain(search):
    model = search.prepared.model
    objective, violation = model.score(
        model.solution_of(search.prepared.flat.slot_value[search.state.slot])
    )
    return -objective if model.sense == "max" else objective, violation


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("level", range(5))
def test_moves_of_several_variables_change_the_totals_as_the_plain_scorer_says(level, whole):
    for seed in range(25):
        model, rng = random_model(seed, whole), np.random.default_rng(seed)
        search = new_search(model, level)
        flat, state = search.prepared.flat, search.state
        state.limits[flat.first_hard - flat.objective :, [WEIGHT_BELOW, WEIGHT_ABOVE]] = 1
        for _ in range(30):
            size, before = int(rng.integers(1, 4)), sum(plain(search))
            state.move_variable[:size] = moved = rng.choice(6, size, replace=False)
            state.move_slot[:size] = rng.integers(
                flat.first_slot[moved], flat.first_slot[moved + 1]
            )
            change = try_move(flat, search.level, state, size)
            if rng.random() < 0.3:
                discard(flat, search.level, state)
                continue
            commit(flat, search.level, state, size)
            tolerance = 0 if whole else 1e-8
            assert tuple(state.totals[:2]) == pytest.approx(
                plain(search), rel=tolerance, abs=tolerance
            )
            assert change == pytest.approx(sum(plain(search)) - before, abs=100 * tolerance)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("level", range(5))
def test_nothing_drifts_over_a_million_committed_moves(level, whole):
    model = random_model(3, whole)
    search = new_search(model, level)
    search.anneal(1e12, 1e12)
    assert search.control.record.counts[COMMITS] > 10**6
    totals = search.state.totals.copy()
    refresh(search.prepared.flat, search.state)
    assert totals == pytest.approx(search.state.totals, rel=0, abs=0 if whole else 1e-8)
    assert tuple(totals[:2]) == pytest.approx(plain(search))


@pytest.mark.parametrize("solver", [tabu, annealing], ids=["tabu", "annealing"])
def test_all_levels_follow_the_same_path_on_an_integer_model(solver):
    for seed in range(5):
        model = random_model(seed, shape=(4, 6))
        runs = [
            solver.solve(model, Budget(20_000), seed, evaluator=evaluator)
            for evaluator in EVALUATORS
        ]
        paths = [
            ([(p[0], *p[2:]) for p in run.trace], run.best.solution, run.metrics) for run in runs
        ]
        assert paths == paths[:1] * 5


@pytest.mark.parametrize("solver", [tabu, annealing], ids=["tabu", "annealing"])
@pytest.mark.parametrize("unit", [1e-6, 0.1, 1, 1e9])
def test_small_models_match_brute_force_in_any_unit(solver, unit):
    for seed in range(12):
        model = random_model(seed, whole=seed < 8, shape=(2, 2))
        every = (values for values in product(*model.graph.domains) if len(set(values[-3:])) == 3)
        sign = -1 if model.sense == "max" else 1
        scores = [model.score(model.solution_of(values)) for values in every]
        least = min((sign * o for o, v in scores if not v), default=None)
        scaled = random_model(seed, whole=seed < 8, shape=(2, 2), unit=unit)
        best = solver.solve(scaled, Budget(200_000), seed).best
        assert (None if best.violation else sign * best.objective / unit) == pytest.approx(least)


def test_tabu_reuses_exactly_the_moves_that_are_still_right(monkeypatch):
    step, reused = tabu_kernel.search, []

    def checked_step(flat, level, moves, state, control, memory, firmness, until):
        for j in moves.free[moves.group[moves.free, IS_PERMUTATION] == 0]:
            since = leaving_changed_at(memory.known, j, state.slot[j])
            for slot in set(range(*flat.first_slot[j : j + 2])) - {state.slot[j]}:
                if is_up_to_date(memory.known, slot, since):
                    state.move_variable[0], state.move_slot[0] = j, slot
                    reused.append(try_move(flat, level, state, 1) == memory.known.change[slot])
                    discard(flat, level, state)
        one_more = control.record.counts[EVALUATIONS] + 1
        return step(flat, level, moves, state, control, memory, firmness, one_more)

    monkeypatch.setattr(tabu_kernel, "search", checked_step)
    for seed in range(8):
        tabu.solve(
            random_model(seed, shape=(4, 6)), Budget(1500), samples=3, evaluator="diff-eval***"
        )
    assert len(reused) > 1000
    assert all(reused)


def test_the_short_way_to_evaluate_a_shift_agrees_with_the_general_one():
    prepared = PreparedModel(build(model="assignment").model())
    level = prepared.level(SPARSE)
    state = prepared.new_state(level, np.random.default_rng(0))
    assert level.direct.all()
    for j in range(len(state.slot)):
        for slot in set(range(5 * j, 5 * j + 5)) - {state.slot[j]}:
            state.move_variable[0], state.move_slot[0] = j, slot
            change = try_move(prepared.flat, level, state, 1)
            discard(prepared.flat, level, state)
            assert shift_change(prepared.flat, level, state, j, slot) == change
