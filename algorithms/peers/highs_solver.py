"""HiGHS, the baseline for linear programs."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.linear.problem import LinearProgram

_REASONS = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kTimeLimit": "seconds",
    "kIterationLimit": "evaluations",
}


@solver(version=1)
def highs(
    problem: LinearProgram,
    run: Run,
    *,
    method: Literal["simplex", "ipm"] = "simplex",
    crossover: Annotated[bool, Field(description="ipm: end at a vertex")] = True,
    presolve: bool = True,
) -> None:
    """HiGHS's simplex or interior-point method, on one thread. An iteration is an evaluation."""
    with run.untimed():
        import highspy

        engine = highspy.Highs()
    most = min(run.remaining, 2**31 - 1)
    options = {
        "output_flag": False,
        "solver": method,
        "run_crossover": "on" if crossover else "off",
        "presolve": "on" if presolve else "off",
        "threads": 1,
        "random_seed": run.seed % 2**31,
        "time_limit": run.budget.seconds or np.inf,
        "simplex_iteration_limit": most,
        "ipm_iteration_limit": most,
    }
    for name, value in options.items():
        engine.setOptionValue(name, value)
    if engine.passModel(_model(highspy, problem)) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the model; are some of its numbers huge?")
    engine.run()
    info, solution = engine.getInfo(), engine.getSolution()
    steps = min(most, max(0, info.simplex_iteration_count) + max(0, info.ipm_iteration_count))
    if solution.value_valid:
        objective, violation = problem.score(solution.col_value)
        run.report(solution.col_value, objective, violation=violation, evaluations=steps)
    else:
        run.spend(steps)
    run.stop(_REASONS.get(engine.getModelStatus().name, "stalled"))


def _model(highspy: Any, problem: LinearProgram) -> Any:
    lp, matrix = highspy.HighsLp(), problem.A.tocsc()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.c.copy(), problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    lp.sense_ = highspy.ObjSense.kMaximize if problem.sense == "max" else highspy.ObjSense.kMinimize
    return lp
