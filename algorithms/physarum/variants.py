"""The solver's settings, and the sequence of iterates that each of its three variants makes.

"paper" and "safeguarded" are the dynamics in `dynamics`, and "repriced" is the method in `repriced`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.physarum.dynamics import exponential_euler
from algorithms.physarum.repriced import Repriced
from algorithms.physarum.standard import Iterate, StandardForm, bounds_as_rows


class Settings(NamedTuple):
    """The parameters of the solver `physarum`, whose docstring describes them."""

    variant: str = "repriced"
    tolerance: float = 1e-8
    iterations: int = 500
    centring: bool = True
    dt: float = 0.1
    start: Vector | None = None

    @property
    def patience(self) -> int:
        """How many iterations in a row may bring no progress before the variant is given up."""
        if self.variant != "repriced":
            return int(100 + 100 / self.dt)  # shorter steps need more of them
        return 30 if self.centring else 100

    def iterates(self, form: StandardForm) -> Iterable[Iterate]:
        """Return the variant's endless sequence of iterates on the program `form`."""
        if self.variant == "repriced":
            return Repriced(form, self.centring)
        form = bounds_as_rows(form)
        start = np.ones(len(form.c)) if self.start is None else self.start
        return exponential_euler(form, start, self.dt, keep_positive=self.variant == "safeguarded")
