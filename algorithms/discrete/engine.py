"""A model made ready for search, and one run's search on it."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.jit import kernel, random_state
from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.discrete import annealing_kernel, tabu_kernel
from algorithms.discrete.control import (
    COMMITS,
    EVALUATIONS,
    STEPS,
    Control,
    firmness_at,
    remix,
    reprice,
    reweigh,
)
from algorithms.discrete.evaluator import (
    COST,
    VIOLATION,
    State,
    discard,
    refresh,
    totals_after,
    try_move,
)
from algorithms.discrete.flat import ABOVE, BELOW, Flat, flatten_model, links
from algorithms.discrete.graph import EPSILON
from algorithms.discrete.levels import Level, build_level
from algorithms.discrete.model import DiscreteProblem, Model
from algorithms.discrete.moves import KINDS, SHIFT, Moves, build_moves, pick_kind, propose

_SLICE_SECONDS = 0.005


class Engine:
    """What all runs on a model share."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.flat, self.ends = flatten_model(model)
        self.moves = build_moves(model, self.flat)
        self.level = cache(lambda number: build_level(self.flat, number))
        self.limits = np.array(
            [(e.low, e.high, *(e.weights or (1, 1)), 0) for e in self.ends], float
        )
        varied = [e.weights is None and len(set(e.terms.values())) > 5 for e in self.ends]
        self.knapsacks = np.flatnonzero(varied)
        numbers = np.concatenate(
            [self.flat.terms.number, self.flat.constant, self.limits[np.isfinite(self.limits)]]
        )
        self.exact = all(whole for *_, whole in model.graph.ranges) and not (numbers % 1).any()

    def new_state(
        self, level: Level, rng: np.random.Generator, values: Sequence[float] | None = None
    ) -> State:
        flat, nodes = self.flat, len(self.flat.op)
        first = flat.first_slot.astype(np.int64)
        slot = rng.integers(first[:-1], first[1:])
        for _, start, shape, is_permutation in self.model.groups:
            if is_permutation:
                slot[start : start + shape[0]] = first[start : start + shape[0]] + rng.permutation(
                    shape[0]
                )
        if values is not None:
            try:
                domains = zip(self.model.graph.domains, values, strict=True)
                slot[:] = first[:-1] + [domain.index(value) for domain, value in domains]
            except ValueError:
                raise InputError(
                    "start gives a variable a value that the model rules out"
                ) from None
        state = State(
            slot=slot.astype(np.uint32),
            value=np.zeros(nodes),
            fresh=np.zeros(nodes),
            limits=self.limits.copy(),
            totals=np.zeros(3),
            queued=(np.arange(nodes) == flat.objective).astype(np.uint8),
            queue=np.zeros(level.floors[-1], np.uint32),
            tops=level.floors[:-1].copy(),
            moved=np.zeros(len(slot) + 1, np.uint32),
            moved_to=np.zeros(len(slot) + 1, np.uint32),
        )
        refresh(flat, state)
        return state


class Search:
    def __init__(self, problem: DiscreteProblem, run: Run, level: int, start: Any = None) -> None:
        self._problem, self._run = problem, run
        self.engine = engine = problem.cached("engine", lambda: Engine(problem.model()))
        flat, self.level = engine.flat, engine.level(level)
        values = None if start is None else problem.values_of(start)
        self.state = state = engine.new_state(self.level, run.rng, values)
        self.control = Control(
            random=random_state(run.rng),
            counts=np.zeros(5, np.int64),
            best=state.totals[:2].copy(),
            unit=np.ones(len(state.limits)),
            size=np.ones(len(state.limits)),
            knapsacks=engine.knapsacks,
            shares=np.zeros(len(KINDS)),
            possible=engine.moves.possible.copy(),
            tried=np.zeros(len(KINDS)),
            taken=np.zeros(len(KINDS)),
            exact=engine.exact,
        )
        remix(self.control)
        self._parts = flat, self.level, engine.moves, state, self.control
        self.typical, self.least = self._calibrate()
        self._firmness = 1.0
        self._best, self._counted, self._size = state.value[flat.objective :].copy(), 0, 1

    def anneal(self, hot: float, cold: float, progress: Callable[[], float]) -> None:
        """The temperature falls geometrically, in stages of a fixed number of evaluations."""
        while (share := progress()) < 1:
            temperature, firmness = hot * (cold / hot) ** share, self._firm_up(share)
            step = partial(
                annealing_kernel.anneal_until_better, *self._parts, temperature, firmness
            )
            self._advance(step, min(20_000, max(1, self._run.remaining // 100)))

    def tabu(self, evaluations: int, shifts: int, samples: int) -> None:
        flat, sparse, slots = self.engine.flat, self.engine.level(4), len(self.engine.flat.slots)
        nodes, variables = len(flat.op), len(flat.variable)
        children = np.repeat(np.arange(nodes), np.diff(sparse.edges.start))
        memory = tabu_kernel.Memory(
            sparse=sparse,
            arguments=links(nodes, sparse.edges.node, children, sparse.edges.number),
            change=np.zeros(slots),
            known_at=np.zeros(slots, np.int64),
            affected_at=np.zeros(nodes, np.int64),
            moved_at=np.zeros(variables, np.int64),
            forbidden_until=np.zeros(slots, np.int64),
            stack=np.zeros(nodes, np.uint32),
            chosen=np.zeros(variables, np.uint32),
            chosen_to=np.zeros(variables, np.uint32),
            seen=np.zeros(4093, np.uint64),
            numbers=np.zeros(8),
            shifts=shifts,
            samples=samples,
        )
        self.control.possible[SHIFT] = False  # those are scanned, not sampled
        remix(self.control)
        cycle = 50 * slots
        while self._counted < evaluations:  # ever longer cycles from loose knapsacks to firm ones
            for stage in range(100):
                before, firmness = self._firmness, self._firm_up(stage / 100)
                if firmness != before:
                    memory.numbers[tabu_kernel.CLEARED_AT] = self.control.counts[STEPS]
                step = partial(tabu_kernel.search_until_better, *self._parts, memory, firmness)
                self._advance(step, min(1 + cycle // 100, evaluations - self._counted))
            # Prices matter less the smaller the model, so those spend longer on full weights.
            firm = int(cycle * min(10.0, (1000 / slots) ** 2))
            self._advance(step, min(firm, evaluations - self._counted))
            cycle += cycle // 2

    @property
    def steps(self) -> int:
        return int(self.control.counts[COMMITS])

    def _firm_up(self, progress: float) -> float:
        before, self._firmness = (
            self._firmness,
            firmness_at(progress) if len(self.engine.knapsacks) else 1.0,
        )
        if before < self._firmness == 1:
            reprice(self.engine.flat, self.state, self.control, 1.0, 0.0)
        return self._firmness

    def report(self, evaluations: int) -> None:
        state, flat = self.state, self.engine.flat
        if evaluations <= self._run.remaining:
            self._best = state.value[flat.objective :].copy()
        cost, violation = state.totals[COST], state.totals[VIOLATION]
        objective = -cost if self._problem.sense == "max" else cost
        solution = self._problem.solution_of(flat.slots[state.slot].tolist())
        self._run.report(solution, objective + 0.0, violation=violation, evaluations=evaluations)
        if not len(self.engine.moves.free) or (
            not violation and cost <= self.engine.model.lowest_cost()
        ):
            self._run.stop("optimal")

    def violated(self) -> dict[str, float]:
        """The best solution's misses, by the constraints' names."""
        low, high = self.engine.limits[:, :2].T
        misses, found = np.maximum(low - self._best, self._best - high), dict[str, float]()
        for row in np.flatnonzero(misses[1:] > EPSILON) + 1:
            name = self.engine.ends[row].name
            found[name] = found.get(name, 0.0) + misses[row]
        return found

    def _advance(self, step: Callable[[int], bool], evaluations: int) -> None:
        """In slices of a few milliseconds, whose lengths have no effect on the search."""
        run, counts = self._run, self.control.counts
        end = self._counted + evaluations
        while self._counted < end:
            began = run.seconds
            better = step(min(end, self._counted + min(self._size, run.remaining)))
            done, self._counted = int(counts[EVALUATIONS]) - self._counted, int(counts[EVALUATIONS])
            if better and done <= run.remaining:
                self.report(done)
            else:
                self._size = min(
                    4 * self._size, 1 + int(done * _SLICE_SECONDS / max(run.seconds - began, 1e-6))
                )
                run.spend(min(done, run.remaining))

    def _calibrate(self) -> tuple[float, float]:
        """A typical and a small change of objective, which set the scale of weights and temperatures."""
        flat, sparse, state = self.engine.flat, self.engine.level(4), self.state
        changes = np.zeros(2000 if len(self.engine.moves.free) else 0)
        _sample_changes(*self._parts, changes)
        changes = np.abs(changes[np.abs(changes) > EPSILON])
        typical, least = (
            (changes.mean(), np.quantile(changes, 0.01, method="lower"))
            if len(changes)
            else (1.0, 1.0)
        )
        # A typical miss of a constraint is the mean size of what gets added to it.
        node = np.append(sparse.entries.node, sparse.edges.node)
        size = np.abs(np.append(sparse.entries.number, sparse.edges.number))
        added, total = (
            np.bincount(node, w, len(flat.op))[flat.objective :] for w in (size > 0, size)
        )
        self.control.size[:] = np.where(added > 0, total / np.maximum(added, 1), 1)
        self.control.unit[:] = typical / self.control.size
        hard = slice(flat.first_hard - flat.objective, None)
        state.limits[hard, BELOW] = state.limits[hard, ABOVE] = self.control.unit[hard]
        reweigh(flat, state, self.control, 0.999, 0.999)  # which also rounds them
        return float(typical), float(least)


@kernel
def _sample_changes(
    flat: Flat, level: Level, moves: Moves, state: State, control: Control, changes: Vector
) -> None:
    for i in range(len(changes)):
        size = propose(
            flat, moves, state, control.random, pick_kind(control.shares, control.random)
        )
        if 0 < size <= 2:
            try_move(flat, level, state, size)
            changes[i] = totals_after(flat, level, state)[0] - state.totals[COST]
            discard(flat, level, state)
