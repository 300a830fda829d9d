"""Sums as the kernels read them, with the slots that a search may use for now."""

from typing import Any, NamedTuple

import numpy as np

from algorithms.discrete.evaluation.flat import Indices, Links


class Core(NamedTuple):
    by_slot: Links
    by_row: Links
    owner: Indices
    """By slot: its variable."""
    first_choice: Indices
    choices: Indices
    """Variable j may take the slots `choices[first_choice[j]:first_choice[j + 1]]`."""

    def limited_to(self, usable: Any) -> "Core":
        choices = np.flatnonzero(usable)
        first = np.append(0, np.cumsum(np.bincount(self.owner[choices])))
        return self._replace(
            first_choice=first.astype(np.uint32), choices=choices.astype(np.uint32)
        )


def core_of(matrix: Any, first_slot: Any) -> Core:
    owner = np.repeat(np.arange(len(first_slot) - 1, dtype=np.uint32), np.diff(first_slot))
    every = np.arange(len(owner), dtype=np.uint32)
    return Core(
        links_of(matrix.tocsc()), links_of(matrix), owner, first_slot.astype(np.uint32), every
    )


def links_of(matrix: Any) -> Links:
    return Links(
        matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.copy()
    )
