"""Runs a search's kernel in short slices, and tells the run of its best solutions.

A compiled kernel cannot see the clock or call the run. So it gets about 5 ms at a time, and keeps
its best solution in a shared record. Reports fall on a fixed grid of evaluations, so the lengths of
the slices, which depend on the machine, have no effect on the trace.

A solver may divide its budget into phases, and give each to another search.

A run that was interrupted goes on from its best solution, in the phase that it had reached.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.resumable import Resumable
from algorithms.core.run import Run
from algorithms.discrete.evaluation.evaluator import COST, VIOLATION, refresh
from algorithms.discrete.evaluation.levels import SPARSE
from algorithms.discrete.evaluation.limits import HIGH, LOW, TOLERANCE
from algorithms.discrete.modelling.model import DiscreteProblem
from algorithms.discrete.search.prepared import PreparedModel
from algorithms.discrete.search.record import (
    BEST_COST,
    BEST_VIOLATION,
    COMMITS,
    EVALUATIONS,
    LAST_EVALUATION,
    NUMBER_OF_COUNTS,
    TINY,
    UNREPORTED,
    Kernel,
    Record,
)

_SLICE_SECONDS = 0.005
_COUNTLESS = 2**62
"""Stands for no limit on evaluations, and fits in a kernel's integers."""

Tighten = Callable[[float], bool]
"""Holds a search to a new bound on the parts of a maximum. It returns False if none can keep it."""


class Quality(NamedTuple):
    """How good a solution is. Of two, the lesser tuple is the better."""

    violation: float
    cost: float


class _Saved(NamedTuple):
    """What a checkpoint holds, besides the run's own best solution."""

    phase_start: float = 0.0
    phase_end: float | None = None
    steps: int = 0


class Reporter:
    """The link between the searches' kernels and one run.

    Attributes:
        record: The best solution and the counts, which the kernels write. It begins with `start`,
            or with a random solution if that is None.
        best: The quality of the best solution that has been reported.
        bound: If the cost is a maximum, the bound that its parts must now keep.
    """

    def __init__(
        self,
        problem: DiscreteProblem,
        run: Run,
        prepared: PreparedModel,
        start: Any,
        checkpoints: Resumable | None = None,
    ) -> None:
        self._checkpoints = checkpoints
        self._restored = _Saved()
        self._spent_before = 0
        if checkpoints and checkpoints.restored and run.best:
            self._restored = _Saved(*checkpoints.restored)
            self._spent_before = run.evaluations
            start = run.best.solution
        self._problem = problem
        self._run = run
        self._prepared = prepared
        self._sign = -1 if problem.sense == "max" else 1
        flat = prepared.flat

        # Solutions are scored afresh in this state, since a search's own sums may have drifted.
        values = None if start is None else problem.values_of(start)
        self._state = prepared.new_state(prepared.level(SPARSE), run.rng, values)
        self._lowest_cost = prepared.model.lowest_cost()
        totals = self._state.totals
        self.record = Record(
            counts=np.zeros(NUMBER_OF_COUNTS, np.int64),
            best=np.array([totals[COST], totals[VIOLATION], self._urgent_cost()]),
            slot=self._state.slot.copy(),
        )
        self.record.counts[LAST_EVALUATION] = min(run.remaining - 1, _COUNTLESS)
        self.best = Quality(math.inf, math.inf)
        self._best_rows = self._state.value[flat.objective :].copy()
        self.bound = math.inf

        # These are all in evaluations.
        self._counted = 0
        self._slice_length = 1
        self._next_report = 1
        self._longest_gap = 50_000 + 100 * len(self.record.slot) + 10 * len(flat.op)

        self._max_seconds = run.budget.seconds or math.inf
        without_budget = min(10**8, 10**6 + 10_000 * len(flat.slot_value))
        self._max_evaluations = run.budget.evaluations or (
            math.inf if run.budget.seconds else without_budget
        )
        # The phase's ends, as shares of the budget.
        self._phase_start = 0.0
        self._phase_end = 1.0

    def begin_phase(self, until: float) -> None:
        """Begin a phase that lasts until this share of the whole budget is spent."""
        is_resumed = self.was_interrupted_in(until)
        self._phase_start = self._restored.phase_start if is_resumed else self._share_spent()
        self._phase_end = until

    def was_interrupted_in(self, until: float) -> bool:
        """Tell whether the run goes on from a checkpoint in the phase that ends at this share."""
        return self._restored.phase_end == until

    @property
    def steps(self) -> int:
        """How many moves the searches have made, those before any interruption included."""
        return self._restored.steps + int(self.record.counts[COMMITS])

    def progress(self) -> float:
        """Return the share of the phase that is over. Searches stop when it reaches 1."""
        start, end = self._phase_start, self._phase_end
        if end == 1 and self._run.budget.is_finite:  # the run itself ends the last phase
            return min(0.9999, (self._share_spent() - start) / max(1 - start, 1e-9))
        if start >= end:
            return 1.0
        return (self._share_spent() - start) / (end - start)

    def advance(self, kernel: Kernel, evaluations: int, tighten: Tighten | None) -> None:
        """Run `kernel` for this many evaluations, or to the end of the phase, reporting as it goes.

        `tighten` is as for `report`.
        """
        run = self._run
        phase_end = 1 + self._phase_end * self._max_evaluations - self._spent_before
        end = int(min(self._counted + evaluations, phase_end, _COUNTLESS))
        while self._counted < end and self.progress() < 1:
            urgent, done, now = self._run_slice(kernel, end)
            nearly_over = (
                done >= run.remaining
                or self.progress() >= 1
                or now + 3 * _SLICE_SECONDS > self._max_seconds
            )
            due = self._counted >= self._next_report
            if due:  # the gaps grow with the run's age, and with the work of a report
                gap = len(self.record.slot) + self._counted // 10
                self._next_report = self._counted + min(self._longest_gap, gap)
            if self.record.counts[UNREPORTED] and (urgent or due or nearly_over):
                self.report(min(done, run.remaining), tighten)
            else:
                run.spend(min(done, run.remaining))
            # A checkpoint must not count evaluations whose best solution the run has not heard of.
            if self._checkpoints and not self.record.counts[UNREPORTED]:
                self._checkpoints.checkpoint((self._phase_start, self._phase_end, self.steps))

    def report(self, evaluations: int, tighten: Tighten | None) -> None:
        """Report the record's solution, and stop the run if nothing can beat it.

        Args:
            evaluations: How many to charge to the run.
            tighten: If the cost is a maximum, this is told each new bound on its parts. It may be
                None for a search that never has such a cost.
        """
        flat, bottleneck = self._prepared.flat, self._prepared.bottleneck
        violation, cost = self._score_record()
        solution = self._problem.solution_of(flat.slot_value[self._state.slot].tolist())
        objective = self._sign * cost + 0.0  # the addition turns -0.0 into 0.0
        score = self._problem.reported(solution, objective, violation)
        self._run.report(
            solution, score.objective, violation=score.violation, evaluations=evaluations
        )

        if not len(self._prepared.moves.free):  # there is no other solution
            self._run.stop("infeasible" if violation else "optimal")
        if violation:
            if not self.record.best[BEST_VIOLATION]:  # the search took it for feasible
                self.record.best[BEST_VIOLATION] = violation
        elif cost <= self._lowest_cost:
            self._run.stop("optimal")
        elif bottleneck:
            assert tighten
            # From now on, only a solution within the new bound improves on the record.
            self.record.best[BEST_COST] = math.inf
            self.record.best[BEST_VIOLATION] = TINY
            self.bound = bottleneck.bound_below(self._highest_part())
            if not tighten(self.bound):
                self._run.stop("optimal")

    def violated(self) -> dict[str, float]:
        """Return by how much the best reported solution misses the constraints of each name."""
        limits = self._prepared.limits
        misses = np.maximum(limits[:, LOW] - self._best_rows, self._best_rows - limits[:, HIGH])
        is_missed = misses > limits[:, TOLERANCE]
        is_missed[0] = False  # the objective's row
        by_name: dict[str, float] = {}
        for row in np.flatnonzero(is_missed):
            name = self._prepared.rows[row].name
            by_name[name] = by_name.get(name, 0.0) + misses[row]
        return by_name

    def _urgent_cost(self) -> float:
        """Return the cost at which a feasible solution cannot wait for the next regular report."""
        if self._prepared.bottleneck:  # each one lowers the bound
            return math.inf
        target = self._run.budget.target
        target_cost = -math.inf if target is None else self._sign * target
        enough = max(self._lowest_cost, target_cost)
        return enough + 1e-12 * abs(enough)

    def _share_spent(self) -> float:
        evaluations = self._spent_before + self._counted
        return max(evaluations / self._max_evaluations, self._run.seconds / self._max_seconds)

    def _run_slice(self, kernel: Kernel, end: int) -> tuple[bool, int, float]:
        """Run one slice. Return whether to report at once, its evaluations, and the time at its end."""
        run = self._run
        began = run.seconds
        slice_end = self._counted + min(self._slice_length, run.remaining)
        urgent = kernel(min(end, self._next_report, slice_end))
        done = int(self.record.counts[EVALUATIONS]) - self._counted
        self._counted += done
        now = run.seconds
        would_fit = 1 + int(done * _SLICE_SECONDS / max(now - began, 1e-6))
        self._slice_length = min(4 * self._slice_length, would_fit)
        return urgent, done, now

    def _score_record(self) -> Quality:
        """Score the record's solution afresh, and remember it if it is the best yet."""
        state, flat, bottleneck = self._state, self._prepared.flat, self._prepared.bottleneck
        state.slot[:] = self.record.slot
        self.record.counts[UNREPORTED] = 0
        refresh(flat, state)
        if bottleneck:
            cost = bottleneck.constant + self._highest_part()
        else:
            cost = float(state.totals[COST])
            self.record.best[BEST_COST] = cost
        quality = Quality(float(state.totals[VIOLATION]), cost)
        if quality < self.best:
            self.best = quality
            self._best_rows = state.value[flat.objective :].copy()
        return quality

    def _highest_part(self) -> float:
        """Return the highest part of the maximum in the solution last scored. They are the last rows."""
        assert self._prepared.bottleneck
        return float(self._state.value[-len(self._prepared.bottleneck.parts) :].max())
