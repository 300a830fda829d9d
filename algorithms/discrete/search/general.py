"""Tabu search and annealing on any model, through the incremental evaluator."""

from functools import partial

import numpy as np

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.discrete.evaluation.evaluator import COST, State, peek, refresh
from algorithms.discrete.evaluation.flat import ABOVE, BELOW, HIGH, Flat, links
from algorithms.discrete.evaluation.levels import Level
from algorithms.discrete.search import annealing_kernel, tabu_kernel
from algorithms.discrete.search.control import Control, firmness_at, remix, reprice, reweigh
from algorithms.discrete.search.engine import Engine
from algorithms.discrete.search.moves import KINDS, SHIFT, Moves, pick_kind, propose
from algorithms.discrete.search.record import FEASIBLE_AT, STEPS
from algorithms.discrete.search.reporting import Reporter
from algorithms.jit.decorators import kernel, random_state


class Search:
    def __init__(self, engine: Engine, reporter: Reporter, run: Run, level: int) -> None:
        self.engine, self._reporter, self._run = engine, reporter, run
        self.level = engine.level(level)
        self.state = state = engine.new_state(self.level, run.rng)
        self.control = Control(
            random=random_state(run.rng),
            record=reporter.record,
            unit=np.ones(len(state.limits)),
            size=np.ones(len(state.limits)),
            knapsacks=engine.knapsacks,
            shares=np.zeros(len(KINDS)),
            possible=engine.moves.possible.copy(),
            tried=np.zeros(len(KINDS)),
            taken=np.zeros(len(KINDS)),
            exact=engine.exact,
            quantum=0.0,
            noise=0.0,
        )
        reporter.record.counts[FEASIBLE_AT] = 0  # new weights have yet to find feasibility
        remix(self.control)
        self._typical, self._least = self._calibrate()
        self._firmness = 1.0
        self._memory: tabu_kernel.Memory | None = None
        self.take_over()

    def anneal(self, hot: float | None = None, cold: float | None = None) -> None:
        """The temperature falls geometrically, in stages of a fixed number of evaluations."""
        hot, cold = hot or 0.25 * self._typical, cold or 0.12 * self._least
        while (share := self._reporter.progress()) < 1:
            temperature, firmness = hot * (cold / hot) ** share, self._firm_up(share)
            step = partial(annealing_kernel.anneal, *self._parts, temperature, firmness, share)
            self._reporter.advance(step, min(20_000, max(1, self._run.remaining // 100)))

    def tabu(self, shifts: int, samples: int) -> None:
        flat, sparse, slots = self.engine.flat, self.engine.level(4), len(self.engine.flat.slots)
        nodes, variables = len(flat.op), len(flat.variable)
        children = np.repeat(np.arange(nodes), np.diff(sparse.edges.start))
        self._memory = memory = tabu_kernel.Memory(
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
            samples=min(samples, variables**2 // 2),
        )
        self.control.possible[SHIFT] = False  # those are scanned, not sampled
        remix(self.control)
        cycle = 50 * slots
        while self._reporter.progress() < 1:  # ever longer, from loose knapsacks to firm
            for stage in range(100):
                if self._reporter.progress() >= 1:
                    return
                before, firmness = self._firmness, self._firm_up(stage / 100)
                if firmness != before:
                    memory.numbers[tabu_kernel.CLEARED_AT] = self.control.record.counts[STEPS]
                step = partial(tabu_kernel.search, *self._parts, memory, firmness)
                self._reporter.advance(step, 1 + cycle // 100)
            # Prices matter less the smaller the model, so those spend longer on full weights.
            firm = int(cycle * min(10.0, (1000 / slots) ** 2))
            self._reporter.advance(step, firm)
            cycle += cycle // 2

    @property
    def cost(self) -> float:
        return float(self.state.totals[COST])

    def _firm_up(self, progress: float) -> float:
        before, self._firmness = (
            self._firmness,
            firmness_at(progress) if len(self.engine.knapsacks) else 1.0,
        )
        if before < self._firmness == 1:
            reprice(self.engine.flat, self.state, self.control, 1.0, 0.0)
        return self._firmness

    def take_over(self) -> None:
        """Go on from the best solution, whichever search found it."""
        self.state.slot[:] = self.control.record.slot
        refresh(self.engine.flat, self.state)
        self._reporter.tighten = self._tighten
        if self.engine.bottleneck:
            self._tighten(self._reporter.bound)

    def _tighten(self, bound: float) -> bool:
        assert self.engine.bottleneck
        self.state.limits[-len(self.engine.bottleneck.parts) :, HIGH] = bound
        refresh(self.engine.flat, self.state)
        if self._memory:
            self._memory.numbers[tabu_kernel.CLEARED_AT] = self.control.record.counts[STEPS]
        return True

    @property
    def _parts(self) -> tuple[Flat, Level, Moves, State, Control]:
        return self.engine.flat, self.level, self.engine.moves, self.state, self.control

    def _calibrate(self) -> tuple[float, float]:
        """A typical and a small change of objective, which set the scale of weights and temperatures."""
        flat, sparse, state = self.engine.flat, self.engine.level(4), self.state
        changes = np.zeros(2000 if len(self.engine.moves.free) else 0)
        _sample_changes(*self._parts, changes)
        changes = np.abs(changes[np.abs(changes) > 1e-9 * np.abs(changes).max(initial=0)])
        typical, least = (
            (changes.mean(), np.quantile(changes, 0.01, method="lower"))
            if len(changes)
            else (1.0, 1.0)
        )
        self.control.size[:] = _typical_misses(flat, sparse)
        self.control.unit[:] = typical / self.control.size
        quantum = 2.0 ** min(-20, np.floor(np.log2(self.control.unit[1:].min(initial=1))) - 14)
        self.control = self.control._replace(quantum=float(quantum), noise=1e-9 * float(least))
        hard = slice(flat.first_hard - flat.objective, None)
        state.limits[hard, BELOW] = state.limits[hard, ABOVE] = self.control.unit[hard]
        reweigh(flat, state, self.control, 0.999, 0.999)  # which also rounds them
        return float(typical), float(least)


def _typical_misses(flat: Flat, sparse: Level) -> Vector:
    """By constraint: the mean size of what gets added to it, unless a few giants make that up."""
    node = np.append(sparse.entries.node, sparse.edges.node)
    size = np.abs(np.append(sparse.entries.number, sparse.edges.number))
    used = (size > 0) & (node >= flat.objective)
    row, size = node[used].astype(np.int64) - flat.objective, size[used]
    count = np.bincount(row, minlength=len(flat.op) - flat.objective)
    median = np.append(size[np.lexsort((size, row))], 1)[np.cumsum(count) - (count + 2) // 2]
    mean = np.bincount(row, size, len(count)) / np.maximum(count, 1)
    return np.where(count, np.minimum(mean, 10 * median), 1)


@kernel
def _sample_changes(
    flat: Flat, level: Level, moves: Moves, state: State, control: Control, changes: Vector
) -> None:
    for i in range(len(changes)):
        size = propose(
            flat, moves, state, control.random, pick_kind(control.shares, control.random)
        )
        if 0 < size <= 2:
            changes[i] = peek(flat, level, state, size)[0] - state.totals[COST]
