"""Tabu search and annealing on any model: the outer loops, which run the kernels in stages.

Between stages, annealing cools, and both searches make knapsack constraints firmer: at first those
are held mostly by prices, and in the end by full weights (see control.py).

A phase is the share of the run's budget that the solver has given to this search. A level is one of
the evaluator's ways to cost a move (levels.py). A slot is one value of one variable, and a row is
the objective or a constraint. The record holds the run's best solution, and the reporter passes
that to the run.
"""

from functools import partial

import numpy as np

from algorithms.core.run import Run
from algorithms.discrete.evaluation.evaluator import COST, State, refresh
from algorithms.discrete.evaluation.flat import FlatGraph
from algorithms.discrete.evaluation.levels import SPARSE, Level
from algorithms.discrete.evaluation.limits import HIGH, WEIGHT_ABOVE, WEIGHT_BELOW
from algorithms.discrete.search.general import annealing, scales, tabu
from algorithms.discrete.search.general.control import Control, firmness_at, remix, reprice, reweigh
from algorithms.discrete.search.general.known_shifts import forget_all
from algorithms.discrete.search.moves import NUMBER_OF_KINDS, SHIFT, Moves
from algorithms.discrete.search.prepared import PreparedModel
from algorithms.discrete.search.record import FEASIBLE_AT, TABU_STEPS
from algorithms.discrete.search.reporting import Reporter
from algorithms.jit.decorators import random_state

_STAGES = 100
"""The stages in a cycle of tabu search. One of annealing takes at most 1 / _STAGES of the
evaluations that are left."""
_LONGEST_ANNEALING_STAGE = 20_000
"""The most evaluations at one temperature."""
_HOT = 0.25
"""The first temperature, as a share of a typical change of cost."""
_COLD = 0.12
"""The last temperature, as a share of a small change of cost."""
_FIRST_CYCLE = 50
"""The evaluations in the first cycle of tabu search, for each value of each variable."""


class GeneralSearch:
    """One solution with its own weights, which either search can move. It starts at the best so far.

    Attributes:
        prepared: The model.
        level: The tables of the evaluator whose number was given.
        state: The present solution.
        control: What the weights and the mix of moves are steered by.
    """

    def __init__(self, prepared: PreparedModel, reporter: Reporter, run: Run, level: int) -> None:
        self.prepared = prepared
        self._reporter = reporter
        self._run = run
        self.level = prepared.level(level)
        self.state = prepared.new_state(self.level, run.rng)
        self.control = Control(
            random=random_state(run.rng),
            record=reporter.record,
            unit_weight=np.ones(len(prepared.rows)),
            typical_miss=scales.typical_misses(prepared.flat, prepared.level(SPARSE)),
            knapsacks=prepared.knapsacks,
            cumulative_shares=np.zeros(NUMBER_OF_KINDS),
            possible=prepared.moves.possible.copy(),
            effort=np.zeros(NUMBER_OF_KINDS),
            successes=np.zeros(NUMBER_OF_KINDS),
            exact=prepared.exact,
            quantum=0.0,
            noise=0.0,
        )
        reporter.record.counts[FEASIBLE_AT] = 0  # new weights have yet to find feasibility
        remix(self.control)
        self._typical_change, self._small_change = scales.cost_changes(*self._kernel_arguments)
        self._set_first_weights()
        self._firmness = 1.0
        self._tabu_memory: tabu.Memory | None = None
        self.go_to_best()

    @property
    def cost(self) -> float:
        """The cost of the present solution, whether or not it is feasible."""
        return float(self.state.totals[COST])

    def anneal(self, hot: float | None = None, cold: float | None = None) -> None:
        """Anneal to the end of the phase, cooling geometrically from `hot` to `cold`."""
        hot = hot or _HOT * self._typical_change
        cold = cold or _COLD * self._small_change
        while (progress := self._reporter.progress()) < 1:
            temperature = hot * (cold / hot) ** progress
            self._set_firmness(progress)
            kernel = partial(
                annealing.search, *self._kernel_arguments, temperature, self._firmness, progress
            )
            stage = min(_LONGEST_ANNEALING_STAGE, max(1, self._run.remaining // _STAGES))
            self._reporter.advance(kernel, stage, self.tighten)

    def tabu(self, shifts: int, samples: int) -> None:
        """Run tabu search to the end of the phase, in ever longer cycles from loose knapsacks to firm.

        A step looks at about `shifts` moves of one variable, and draws `samples` larger ones.
        """
        flat = self.prepared.flat
        self._tabu_memory = tabu.new_memory(flat, self.prepared.level(SPARSE), shifts, samples)
        self.control.possible[SHIFT] = False  # those are scanned, not drawn
        remix(self.control)
        slots = len(flat.slot_value)
        # Prices matter less the smaller the model, so small ones spend longer on full weights.
        firm_share = min(10.0, (1000 / slots) ** 2)
        cycle = _FIRST_CYCLE * slots
        while self._reporter.progress() < 1:
            for stage in range(_STAGES):
                if self._reporter.progress() >= 1:
                    return
                self._set_firmness(stage / _STAGES)
                self._take_tabu_steps(1 + cycle // _STAGES)
            self._take_tabu_steps(int(cycle * firm_share))
            cycle += cycle // 2

    def go_to_best(self) -> None:
        """Go on from the best solution, whichever search found it."""
        self.state.slot[:] = self.control.record.slot
        refresh(self.prepared.flat, self.state)
        if self.prepared.bottleneck:
            self.tighten(self._reporter.bound)

    def tighten(self, bound: float) -> bool:
        """Hold the parts of a cost that is a maximum to `bound`. Return True: any bound may be tried."""
        assert self.prepared.bottleneck
        parts = len(self.prepared.bottleneck.parts)  # they are the last rows
        self.state.limits[-parts:, HIGH] = bound
        refresh(self.prepared.flat, self.state)
        self._forget_known_shifts()
        return True

    @property
    def _kernel_arguments(self) -> tuple[FlatGraph, Level, Moves, State, Control]:
        return self.prepared.flat, self.level, self.prepared.moves, self.state, self.control

    def _take_tabu_steps(self, evaluations: int) -> None:
        kernel = partial(tabu.search, *self._kernel_arguments, self._tabu_memory, self._firmness)
        self._reporter.advance(kernel, evaluations, self.tighten)

    def _set_first_weights(self) -> None:
        flat, unit_weight = self.prepared.flat, self.control.unit_weight
        unit_weight[:] = self._typical_change / self.control.typical_miss
        lightest = unit_weight[1:].min(initial=1)  # row 0 is the objective
        quantum = 2.0 ** min(-20, np.floor(np.log2(lightest)) - 14)
        self.control = self.control._replace(
            quantum=float(quantum), noise=1e-9 * self._small_change
        )
        hard = slice(flat.first_hard - flat.objective, None)
        self.state.limits[hard, WEIGHT_BELOW] = unit_weight[hard]
        self.state.limits[hard, WEIGHT_ABOVE] = unit_weight[hard]
        reweigh(flat, self.state, self.control, 0.999, 0.999)  # any factor but 1 rounds them

    def _set_firmness(self, progress: float) -> None:
        firmness = firmness_at(progress) if len(self.prepared.knapsacks) else 1.0
        if firmness == self._firmness:
            return
        self._firmness = firmness
        if firmness == 1:  # the kernels reprice only below that
            reprice(self.prepared.flat, self.state, self.control, 1.0, 0.0)
        self._forget_known_shifts()

    def _forget_known_shifts(self) -> None:
        if self._tabu_memory:
            forget_all(self._tabu_memory.known, self.control.record.counts[TABU_STEPS])
