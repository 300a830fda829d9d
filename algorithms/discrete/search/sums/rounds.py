"""Searches a model of plain sums in rounds, each longer than the last.

A round first repairs broken constraints (repairs.py), unless a feasible solution is known. Then it
lowers the cost with ejection chains (ejections.py), cooling in stages. The chains use only a core
of the slots (the variables' values): those that the linear relaxation prices lowest.

A model with no cost, or whose cost is a maximum, has only repairs.

Each argument of such a maximum is a part, and a slot's height is the highest part that it gives by
itself (form.py). The record holds the run's best solution and its counts.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from algorithms.core.run import Run
from algorithms.discrete.evaluation.links import Flags, Indices
from algorithms.discrete.search.record import BEST_VIOLATION, EVALUATIONS, Kernel, Record
from algorithms.discrete.search.sums import ejections, repairs
from algorithms.discrete.search.sums.core import Core, full_core, links_of
from algorithms.discrete.search.sums.form import Sums
from algorithms.discrete.search.sums.prices import reduced_costs, relaxation_prices

_COOLING_STAGES = 20
_HOT, _COLD = 0.07, 0.004
"""The share of chains that is kept, at the start of a round and at its end."""
_CORE_SIZES = (math.inf, 8, 2, 4, 2, 4, 2, 4)
"""By round, repeating: how many slots the core has beyond those with a reduced cost of 0.

Each is a multiple of `basis_size`, about how many slots the relaxation has a real choice over.
"""
_NO_BOUND = float(np.finfo(float).max / 2)
"""Above any real height, but below the infinite height of a slot that is barred."""


class Rounds:
    """The search of `sums`, starting from the record's solution. `search` is its kernel."""

    def __init__(self, sums: Sums, record: Record, run: Run) -> None:
        self._sums = sums
        self._record = record
        self._run = run
        self._has_cost = bool(sums.cost.any())
        self._core = full_core(sums)
        self._repairs = repairs.begin(sums, record.slot, run.rng)
        self.tighten(_NO_BOUND)
        self._stages = self._all_stages()
        self._kernel, self._stage_end = next(self._stages)

    def search(self, until: int) -> bool:
        """Search up to evaluation `until`, or to the stage's end. Return True to report at once."""
        spent = int(self._record.counts[EVALUATIONS])
        if spent >= self._stage_end:
            self._kernel, length = next(self._stages)
            self._stage_end = spent + length
        return self._kernel(int(min(until, self._stage_end + 1)))

    def tighten(self, bound: float) -> bool:
        """Hold the parts of a maximum to `bound`. Return False if that leaves a variable no value."""
        sums, state = self._sums, self._repairs
        usable = sums.height <= bound + 1e-13 * abs(bound)
        has_usable_slot = np.logical_or.reduceat(usable, sums.first_slot[:-1])
        if not has_usable_slot.all():
            return False
        self._core = self._core.limited_to(usable)
        # A variable whose slot is now too high moves to where it harms least.
        for variable in np.flatnonzero(~usable[state.slot]).tolist():
            choices = self._core.choices_of(variable)
            tie_breaks = 1e-6 * self._run.rng.random(len(choices))
            state.slot[variable] = choices[np.argmin(state.change[choices] + tie_breaks)]
        is_part = ~np.isnan(sums.part_constant)
        state.rows[is_part, repairs.HIGH] = bound - sums.part_constant[is_part]
        repairs.refresh(self._core, state)
        return True

    def _all_stages(self) -> Iterator[tuple[Kernel, float]]:
        """Yield each stage's kernel and evaluations. A budget of any size ends after long rounds."""
        cooling = self._cooling_stages()
        # The lengths of the weighted and the plain repairs, as shares of a round's cooling.
        repair_shares = ((True, 0.1), (False, 0.1 if self._has_cost else 0.3))
        for round_number in itertools.count(1):
            stage_length = max(len(self._sums.cost), 1000) * round_number**3 // 2
            for weighted, share in repair_shares:
                if not self._has_cost or self._record.best[BEST_VIOLATION]:
                    repairs.refresh(self._core, self._repairs)
                    yield partial(self._repair, weighted), share * _COOLING_STAGES * stage_length
            if self._has_cost:
                for _ in range(_COOLING_STAGES):
                    yield next(cooling), stage_length

    def _repair(self, weighted: bool, until: int) -> bool:
        feasible = repairs.search(self._core, self._repairs, self._record, weighted, until)
        if feasible and self._has_cost:
            self._stage_end = 0  # go on to lower the cost
        return feasible

    def _cooling_stages(self) -> Iterator[Kernel]:
        """Yield the kernels of the ejection chains, round after round. Each round cools anew."""
        sums, record = self._sums, self._record
        variables = len(record.slot)
        prices = relaxation_prices(sums, seconds=(self._run.budget.seconds or math.inf) / 4)
        core_sizes: tuple[float, ...] = _CORE_SIZES
        if prices is None:  # plain costs are too poor a guide to leave slots out by
            prices = np.zeros(len(sums.low))
            core_sizes = (math.inf,)
        reduced_cost = reduced_costs(sums, prices)

        # The reduced costs that are neither 0 nor infinite, in rising order.
        greatest = np.abs(sums.cost).max()
        ranked = np.sort(reduced_cost[(reduced_cost > 1e-9 * greatest) & (reduced_cost < np.inf)])
        if not len(ranked):
            ranked = np.array([greatest])
        typical_change = ranked[:variables].mean()
        start = self._repairs.slot if record.best[BEST_VIOLATION] else record.slot
        state = ejections.begin(sums, prices, reduced_cost, typical_change, start, self._run.rng)

        # About how many slots the relaxation has a real choice over.
        mostly_binary = len(sums.cost) <= 2.5 * variables
        basis_size = max(50, len(sums.low) if mostly_binary else variables)
        for core_size in itertools.cycle(core_sizes):
            cheap = reduced_cost <= ranked[int(min(core_size * basis_size, len(ranked) - 1))]
            for stage, keep_rate in enumerate(np.geomspace(_HOT, _COLD, _COOLING_STAGES)):
                # The second time, the dear slots that were in use at the start have been left.
                if stage in (0, _COOLING_STAGES // 4):
                    core, movable = self._core_of(cheap, state.slot)
                    ejections.refresh(sums, state)
                yield partial(ejections.search, core, movable, state, record, keep_rate)

    def _core_of(self, cheap: Flags, taken: Indices) -> tuple[Core, Indices]:
        """Return the core of the cheap and the taken slots, and those whose variable has a choice."""
        in_core = cheap.copy()
        in_core[taken] = True
        core = self._core.limited_to(in_core)
        has_choice = np.diff(core.first_choice) > 1
        movable = in_core & has_choice[core.variable_of]
        matrix = self._sums.matrix.multiply(movable).tocsr()
        matrix.eliminate_zeros()
        return core._replace(by_row=links_of(matrix)), np.flatnonzero(movable).astype(np.uint32)
