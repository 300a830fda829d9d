"""Searches sums in rounds: repairs until a solution is feasible, and ejection chains to lower its cost."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from algorithms.core.run import Run
from algorithms.discrete.evaluation.flat import Indices
from algorithms.discrete.search.record import EVALUATIONS, VIOLATION, Record
from algorithms.discrete.search.structure import ejections, repairs
from algorithms.discrete.search.structure.core import Core, core_of, links_of
from algorithms.discrete.search.structure.prices import prices_of
from algorithms.discrete.search.structure.sums import Sums

Round = tuple[Callable[[int], bool], float]
"""A kernel, and how many evaluations it gets."""
_STAGES = 20
_HOT, _COLD = 0.07, 0.004
"""The share of chains that is kept, at the start of a round and at its end."""
_CORES = (math.inf, 8, 2, 4, 2, 4, 2, 4)
"""By round: the slots that are in play beside the cheapest, for each that the relaxation may use."""


class Rounds:
    def __init__(self, sums: Sums, record: Record, run: Run) -> None:
        self._sums, self._record, self._run = sums, record, run
        self._core = core_of(sums.matrix, sums.first_slot)
        self._repairs = repairs.begin(sums, record.slot, run.rng)
        self.tighten(np.finfo(float).max / 2)
        self._rounds = self._schedule()
        self._kernel, self._end = next(self._rounds)

    def step(self, until: int) -> bool:
        if (spent := int(self._record.counts[EVALUATIONS])) >= self._end:
            self._kernel, length = next(self._rounds)
            self._end = spent + length
        return self._kernel(int(min(until, self._end + 1)))

    def tighten(self, bound: float) -> bool:
        """Hold a bottleneck's parts to the bound. False if that leaves some variable no value."""
        sums, state = self._sums, self._repairs
        usable = sums.height <= bound + 1e-13 * abs(bound)
        if not np.logical_or.reduceat(usable, sums.first_slot[:-1]).all():
            return False
        self._core = self._core.limited_to(usable)
        for j in np.flatnonzero(~usable[state.slot]):
            own = self._core.choices[slice(*self._core.first_choice[j : j + 2])]
            state.slot[j] = own[
                np.argmin(state.change[own] + 1e-6 * self._run.rng.random(len(own)))
            ]
        parts = ~np.isnan(sums.part)
        state.rows[parts, repairs.HIGH] = bound - sums.part[parts]
        repairs.refresh(self._core, state)
        return True

    def _schedule(self) -> Iterator[Round]:
        """Rounds grow, so that a budget of any size ends with long ones behind it."""
        chains = self._chains() if self._sums.cost.any() else None
        for number in itertools.count(1):
            stage = max(len(self._sums.cost), 1000) * number**3 // 2
            for weighted, share in ((True, 0.1), (False, 0.1 if chains else 0.3)):
                if not chains or self._record.best[VIOLATION]:
                    repairs.refresh(self._core, self._repairs)
                    yield partial(self._repair, weighted), share * _STAGES * stage
            for kernel in itertools.islice(chains or (), _STAGES):
                yield kernel, stage

    def _repair(self, weighted: bool, until: int) -> bool:
        found = repairs.search(self._core, self._repairs, self._record, weighted, until)
        if found and self._sums.cost.any():
            self._end = 0
        return found

    def _chains(self) -> Iterator[Callable[[int], bool]]:
        """Each round cools anew, on a core of the slots whose reduced costs are lowest."""
        sums, record, owner = self._sums, self._record, self._core.owner
        found = prices_of(sums, (self._run.budget.seconds or math.inf) / 4)
        prices = np.zeros(len(sums.low)) if found is None else found
        guide = np.where(sums.height < np.inf, sums.cost - prices @ sums.matrix, np.inf)
        guide -= np.minimum.reduceat(guide, sums.first_slot[:-1])[owner]
        variables, greatest = len(record.slot), np.abs(sums.cost).max()
        dearer = np.sort(guide[(guide > 1e-9 * greatest) & (guide < np.inf)])
        dearer = dearer if len(dearer) else np.array([greatest])
        start = (self._repairs if record.best[VIOLATION] else record).slot
        state = ejections.begin(
            sums, prices, guide, dearer[:variables].mean(), start, self._run.rng
        )
        basic = max(50, variables if len(owner) > 2.5 * variables else len(sums.low))
        for share in itertools.cycle([math.inf] if found is None else _CORES):
            cheap = guide <= dearer[int(min(share * basic, len(dearer) - 1))]
            for stage, rate in enumerate(np.geomspace(_HOT, _COLD, _STAGES)):
                if stage in (0, _STAGES // 4):  # by then, the dear slots in use have been left
                    core, movable = self._cut_down(cheap, state.slot)
                    ejections.refresh(sums, state)
                yield partial(ejections.search, core, movable, state, record, rate)

    def _cut_down(self, cheap: Any, taken: Indices) -> tuple[Core, Indices]:
        """The core, and its slots of variables that have a choice."""
        chosen = cheap.copy()
        chosen[taken] = True
        core = self._core.limited_to(chosen)
        chosen &= np.diff(core.first_choice)[core.owner] > 1
        matrix = self._sums.matrix.multiply(chosen).tocsr()
        matrix.eliminate_zeros()
        return core._replace(by_row=links_of(matrix)), np.flatnonzero(chosen).astype(np.uint32)
