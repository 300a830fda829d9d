"""The solver `physarum`, for linear programs and shortest paths.

It follows Hayashi, "粘菌アルゴリズムによる線形計画問題の解法", after Tero and others, and Straszak and
Vishnoi. Each variable is the thickness of a tube in a slime mould. Tubes thicken with the flow
through them and otherwise wither, and those that last are an optimal solution.

This module has the solver's parameters and checks. `program` and `network` do the work.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Count, Positive
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.linear.paths import ShortestPath
from algorithms.linear.problem import LinearProgram


def _check(problem: LinearProgram | ShortestPath, parameters: Mapping[str, Any]) -> None:
    """Refuse, before any run, a problem or a start that the chosen variant cannot take."""
    variant, start = parameters["variant"], parameters["start"]
    if isinstance(problem, LinearProgram) and len(problem.integers):
        raise InputError(
            f"physarum cannot honour the {len(problem.integers)} integer variable(s). "
            "Use highs, or give the problem relax = true."
        )
    if isinstance(problem, LinearProgram) and variant != "repriced":
        _check_fits_the_paper(problem, variant, start)
    elif start:
        raise InputError("start is for the paper and safeguarded variants on a linear program")


def _check_fits_the_paper(problem: LinearProgram, variant: str, start: list[float] | None) -> None:
    """The paper's dynamics need a program in the form of its eq. 1, and a start in that form."""
    from algorithms.physarum.standard import Conversion, bounds_as_rows

    form = bounds_as_rows(Conversion(problem).form)
    if form.free.any() or (form.c < 0).any():
        raise InputError(
            f"the {variant} variant needs costs of at least 0 and no free variables; "
            "the default variant takes any"
        )
    if start and len(start) != len(form.c):
        raise InputError(f"start needs {len(form.c)} values: the variables, then the slacks")


@solver(version=1, check=_check)
def physarum(
    problem: LinearProgram | ShortestPath,
    run: Run,
    *,
    variant: Literal["repriced", "safeguarded", "paper"] = "repriced",
    tolerance: Annotated[
        float, Field(gt=0, le=1e-7, description="for residuals and duality gap")
    ] = 1e-8,
    iterations: Annotated[
        Count | None, Field(description="unset: 500 repriced, else 10,000")
    ] = None,
    centring: Annotated[bool, Field(description="repriced: Mehrotra's corrector")] = True,
    dt: Annotated[Positive, Field(description="the other variants' time step")] = 0.1,
    start: Annotated[
        list[Positive] | None, Field(description="their first point; unset: ones")
    ] = None,
) -> None:
    """Slime-mould dynamics: tubes thicken with the flow through them (Hayashi).

    An iteration is one evaluation. The run stops as "optimal" only with a proof of that. Otherwise
    it stops as "infeasible", "unbounded", "unreachable", "stalled" or "iterations".

    Args:
        problem: A linear program without integer variables, or a shortest-path problem.
        run: The run to report to.
        variant: "paper" is the paper's method, for costs of at least 0 and no free variables.
            "safeguarded" shortens its steps to keep the variables positive. "repriced" is not in
            the paper, and takes any linear program.
        tolerance: How small the residuals and the duality gap must be for a proof.
        iterations: The most iterations to make.
        centring: Whether the repriced variant uses Mehrotra's corrector.
        dt: The other variants' time step.
        start: The other variants' first point: the variables, and then the slacks.
    """
    with run.untimed():  # these load SciPy
        from algorithms.physarum.network import Network
        from algorithms.physarum.program import solve_program
        from algorithms.physarum.variants import Settings

    settings = Settings(
        variant=variant,
        tolerance=tolerance,
        iterations=iterations or (500 if variant == "repriced" else 10_000),
        centring=centring,
        dt=dt,
        start=np.array(start) if start else None,
    )
    if isinstance(problem, ShortestPath):
        stop_reason = Network(problem, settings).find_path(run)
    else:
        stop_reason = solve_program(problem, run, settings)
    run.stop(stop_reason)
