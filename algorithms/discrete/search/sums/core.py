"""The constraints' matrix as the kernels read it, with the slots that a search may use for now.

A slot is one value of one variable. As in the work on knapsack and covering problems, the slots
that are left in play are called the core.
"""

from typing import Any, NamedTuple

import numpy as np

from algorithms.discrete.evaluation.links import Flags, Indices, Links
from algorithms.discrete.search.sums.form import Sums
from algorithms.jit.decorators import inlined


class Core(NamedTuple):
    """The matrix in both directions, and each variable's choices."""

    by_slot: Links
    """The constraints that each slot adds to, with the amounts."""
    by_row: Links
    """The slots that add to each constraint, with the amounts."""
    variable_of: Indices
    """By slot."""
    first_choice: Indices
    choices: Indices
    """Variable j may take the slots `choices[first_choice[j]:first_choice[j + 1]]`."""

    def limited_to(self, usable: Flags) -> "Core":
        """Return a core whose choices are the `usable` slots. Every variable must have one."""
        choices = np.flatnonzero(usable)
        first_choice = np.append(0, np.cumsum(np.bincount(self.variable_of[choices])))
        return self._replace(
            first_choice=first_choice.astype(np.uint32), choices=choices.astype(np.uint32)
        )

    def choices_of(self, variable: int) -> Indices:
        """Return the slots that a variable may take."""
        return self.choices[self.first_choice[variable] : self.first_choice[variable + 1]]


def full_core(sums: Sums) -> Core:
    """Return the core in which every slot is in play."""
    variables = np.arange(len(sums.first_slot) - 1, dtype=np.uint32)
    return Core(
        by_slot=links_of(sums.matrix.tocsc()),
        by_row=links_of(sums.matrix),
        variable_of=np.repeat(variables, np.diff(sums.first_slot)),
        first_choice=sums.first_slot.astype(np.uint32),
        choices=np.arange(sums.first_slot[-1], dtype=np.uint32),
    )


def links_of(matrix: Any) -> Links:
    """Return a copy of a CSR matrix's rows, or of a CSC matrix's columns."""
    return Links(
        matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.copy()
    )


@inlined
def toggles(old: int, new: int, slot: int) -> bool:
    """Return whether a variable that moves from the slot `old` to `new` leaves or takes `slot`."""
    return new != old and (slot == old or slot == new)
