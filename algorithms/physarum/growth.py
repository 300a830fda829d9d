"""Runs a variant of the mould on a linear program, and says what it has proved."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.linear.problem import LinearProgram
from algorithms.physarum.certify import diagnose, follow
from algorithms.physarum.dynamics import Iterate, exponential_euler
from algorithms.physarum.repriced import Repriced
from algorithms.physarum.standard import Conversion, Standard, bounds_as_rows

_LOGGED_VARIABLES = 10
_SURELY_FEASIBLE = 1e-9


class Settings(NamedTuple):
    variant: str = "repriced"
    tolerance: float = 1e-8
    iterations: int = 500
    centring: bool = True
    dt: float = 0.1
    start: Vector | None = None

    @property
    def patience(self) -> int:
        return (
            (30 if self.centring else 100)
            if self.variant == "repriced"
            else int(100 + 100 / self.dt)
        )

    def iterates(self, form: Standard) -> Iterable[Iterate]:
        if self.variant == "repriced":
            return Repriced(form, self.centring)
        form = bounds_as_rows(form)
        start = np.ones(len(form.c)) if self.start is None else self.start
        return exponential_euler(form, start, self.dt, keep_positive=self.variant == "safeguarded")


def solve_program(lp: LinearProgram, run: Run, settings: Settings) -> str:
    """Returns the reason to stop. Each iteration is one evaluation."""
    if (lp.lower > lp.upper).any() or (lp.row_lower > lp.row_upper).any():
        return "infeasible"
    conversion, sign = Conversion(lp), -1 if lp.sense == "max" else 1
    last = np.zeros(len(conversion.form.c))

    def offer(x: Vector) -> bool:
        point = conversion.original(x)
        objective, violation = lp.score(point)
        run.report(point, objective, violation=violation, evaluations=0)
        return not violation

    if not len(last):  # every variable is fixed
        return "optimal" if offer(last) else "infeasible"

    def each(iterate: Iterate) -> None:
        nonlocal last
        last, run.evaluations = iterate.x, run.evaluations + 1
        _, _, cost, residual, dual_residual, gap = iterate
        run.log(objective=sign * cost, residual=residual, dual_residual=dual_residual, gap=gap)
        if lp.dimension <= _LOGGED_VARIABLES:
            run.log(**{f"x{j + 1}": value for j, value in enumerate(conversion.original(last))})
        # A point that only just counts as feasible could undercut the optimum, and stay the best.
        # The paper's update is judged by where it ends, even if it passed feasible points.
        worth_keeping = settings.variant != "paper" and not _SURELY_FEASIBLE < residual < 1e-3
        if worth_keeping or not run.remaining or run.seconds > 0.9 * (run.budget.seconds or np.inf):
            offer(last)
        run.spend()

    iterates = islice(settings.iterates(conversion.form), settings.iterations)
    best = follow(iterates, settings.tolerance, settings.patience, each)
    # Rounding can keep the last digit of the tolerance out of reach.
    if best and best.error <= 10 * settings.tolerance and offer(best.x):
        return "optimal"
    offer(best.x if best and settings.variant == "repriced" else last)
    if run.evaluations >= settings.iterations:
        return "iterations"
    return diagnose(conversion.form, lambda _: run.spend(1))
