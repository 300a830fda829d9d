"""Runs the mould on a linear program, and reports its progress and its result to the run.

The mould works on the program's standard form. Its iterates need not be feasible: an iterate's
residual says how far it is from that, and its error how far it is from being proved optimal. The
run keeps the best of the points that are reported to it.
"""

from itertools import islice

import numpy as np

from algorithms.core.problem import Vector
from algorithms.core.run import Run
from algorithms.linear.problem import LinearProgram
from algorithms.physarum.certify import diagnose, follow
from algorithms.physarum.standard import Conversion, Iterate
from algorithms.physarum.variants import Settings

_MOST_LOGGED_VARIABLES = 10
# An iterate whose residual lies between these two is neither clearly feasible nor clearly not.
_SURELY_FEASIBLE = 1e-9
_SURELY_INFEASIBLE = 1e-3
_LATE_SHARE_OF_TIME = 0.9
"""Once this share of the time limit is spent, any iterate may be the last."""


def solve_program(lp: LinearProgram, run: Run, settings: Settings) -> str:
    """Solve `lp` and return the reason to stop. Each iteration is one of the run's evaluations."""
    if (lp.lower > lp.upper).any() or (lp.row_lower > lp.row_upper).any():
        return "infeasible"
    conversion = Conversion(lp)
    form = conversion.form
    reporter = _Reporter(lp, conversion, run, settings.variant)
    if not len(form.c):  # every variable is fixed
        feasible = reporter.report(np.zeros(0))
        return "optimal" if feasible else "infeasible"

    iterates = islice(settings.iterates(form), settings.iterations)
    best = follow(iterates, settings.tolerance, settings.patience, reporter.observe)

    # Rounding can keep the last digit of the tolerance out of reach.
    if best is not None and best.error <= 10 * settings.tolerance:
        feasible = reporter.report(best.x)
        if feasible:
            return "optimal"
    if best is not None and settings.variant == "repriced":
        reporter.report(best.x)
    else:
        reporter.report(reporter.last_x)
    if run.evaluations >= settings.iterations:
        return "iterations"
    return diagnose(form, observe=lambda _: run.spend(1))


class _Reporter:
    """Passes iterates of the standard form on to the run, in the terms of the user's program."""

    def __init__(self, lp: LinearProgram, conversion: Conversion, run: Run, variant: str) -> None:
        self._lp = lp
        self._conversion = conversion
        self._run = run
        self._variant = variant
        self.last_x = np.zeros(len(conversion.form.c))

    def observe(self, iterate: Iterate) -> None:
        """Count an iteration, log it, perhaps report its point, and stop if the budget is spent."""
        self.last_x = iterate.x
        # `spend(1)` could stop the run here, before this iterate has been logged and reported.
        self._run.evaluations += 1
        self._log(iterate)
        if self._is_worth_keeping(iterate) or self._may_be_the_last():
            self.report(iterate.x)
        self._run.spend()

    def report(self, x: Vector) -> bool:
        """Report a point of the standard form to the run, and return whether it is feasible."""
        point = self._conversion.original(x)
        objective, violation = self._lp.score(point)
        self._run.report(point, objective, violation=violation, evaluations=0)
        return violation == 0

    def _log(self, iterate: Iterate) -> None:
        self._run.log(
            objective=-iterate.cost if self._lp.sense == "max" else iterate.cost,
            residual=iterate.residual,
            dual_residual=iterate.dual_residual,
            gap=iterate.gap,
        )
        if self._lp.dimension <= _MOST_LOGGED_VARIABLES:
            point = self._conversion.original(iterate.x)
            self._run.log(**{f"x{number}": value for number, value in enumerate(point, 1)})

    def _is_worth_keeping(self, iterate: Iterate) -> bool:
        # The paper's method is judged by where it ends, even if it passed feasible points.
        if self._variant == "paper":
            return False
        # A point that only just counts as feasible could undercut the optimum, and stay the best.
        return iterate.residual <= _SURELY_FEASIBLE or iterate.residual >= _SURELY_INFEASIBLE

    def _may_be_the_last(self) -> bool:
        """Whether the budget is nearly spent, so that the run might otherwise end with no point."""
        run = self._run
        time_limit = run.budget.seconds or np.inf
        return not run.remaining or run.seconds > _LATE_SHARE_OF_TIME * time_limit
