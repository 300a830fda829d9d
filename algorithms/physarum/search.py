"""Hayashi, "粘菌アルゴリズムによる線形計画問題の解法", after Tero and others, and Straszak and Vishnoi."""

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
    if isinstance(problem, LinearProgram) and len(problem.integers):
        raise InputError(
            f"physarum cannot honour the {len(problem.integers)} integer variable(s). "
            "Use highs, or give the problem relax = true."
        )
    variant, start = parameters["variant"], parameters["start"]
    if start and (variant == "repriced" or isinstance(problem, ShortestPath)):
        raise InputError("start is for the paper and safeguarded variants on a linear program")
    if variant == "repriced" or isinstance(problem, ShortestPath):
        return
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
    """Slime-mould dynamics: tubes thicken with the flow through them (Hayashi)."""
    with run.untimed():  # these load SciPy
        from algorithms.physarum.growth import Settings, solve_program
        from algorithms.physarum.network import Network

    limit = iterations or (500 if variant == "repriced" else 10_000)
    settings = Settings(variant, tolerance, limit, centring, dt, np.array(start) if start else None)
    if isinstance(problem, ShortestPath):
        run.stop(Network(problem, settings).find_path(run))
    run.stop(solve_program(problem, run, settings))
