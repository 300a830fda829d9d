"""HiGHS, the baseline for linear and mixed-integer programs."""

from contextlib import suppress
from typing import Annotated, Any, Literal, NoReturn

import numpy as np
from pydantic import Field

from algorithms.core.parameters.start import Start
from algorithms.core.run import Run, StopRun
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
    start: Start = None,
) -> None:
    """HiGHS on one thread. An iteration is an evaluation, or with integer variables a node is."""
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
    if len(problem.integers):
        # By default it calls a solution optimal that is within 0.01% of the bound.
        options |= {"mip_rel_gap": 0.0, "mip_lp_solver": options.pop("solver")}
        del options["simplex_iteration_limit"], options["ipm_iteration_limit"]
    if run.budget.clock == "cpu":  # its limit is on wall time, so the callbacks keep ours
        del options["time_limit"]
        for event in (engine.cbSimplexInterrupt, engine.cbIpmInterrupt):
            event.subscribe(lambda news: news.interrupt(run.over))
    for name, value in options.items():
        engine.setOptionValue(name, value)
    if engine.passModel(_model(highspy, problem)) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the model; are some of its numbers huge?")
    if start is not None:
        run.evaluate(start)
        engine.setSolution(
            problem.dimension, np.arange(problem.dimension, dtype=np.int32), np.array(start, float)
        )
    if len(problem.integers):
        _branch_and_bound(engine, problem, run)
    _solve(engine)
    info, solution = engine.getInfo(), engine.getSolution()
    steps = min(most, max(0, info.simplex_iteration_count) + max(0, info.ipm_iteration_count))
    if solution.value_valid:
        objective, violation = problem.score(solution.col_value)
        run.report(solution.col_value, objective, violation=violation, evaluations=steps)
    else:
        run.spend(steps)
    run.stop(_REASONS.get(engine.getModelStatus().name, "stalled"))


def _branch_and_bound(engine: Any, problem: LinearProgram, run: Run) -> NoReturn:
    def hear(nodes: int, bound: float, solution: Any = None) -> None:
        with suppress(StopRun):
            more = max(0, nodes - run.evaluations)
            run.info["nodes"] = max(nodes, 0)
            if solution is None:
                run.spend(more)
            else:
                objective, violation = problem.score(solution)
                run.report(solution, objective, violation=violation, evaluations=more)
            run.bound(bound)

    def on_solution(news: Any) -> None:
        out = news.data_out
        hear(out.mip_node_count, out.mip_dual_bound, np.array(out.mip_solution))

    def on_pause(news: Any) -> None:
        hear(news.data_out.mip_node_count, news.data_out.mip_dual_bound)
        news.interrupt(run.over)

    engine.cbMipImprovingSolution.subscribe(on_solution)
    engine.cbMipInterrupt.subscribe(on_pause)
    _solve(engine)
    info, solution, status = engine.getInfo(), engine.getSolution(), engine.getModelStatus().name
    bound = info.mip_dual_bound if status in ("kOptimal", "kTimeLimit") else np.nan
    hear(info.mip_node_count, bound, solution.col_value if solution.value_valid else None)
    run.stop(_REASONS.get(status, "stalled"))


def _solve(engine: Any) -> None:
    engine.run()
    if engine.getModelStatus().name == "kUnboundedOrInfeasible":  # presolve cannot tell which
        engine.setOptionValue("presolve", "off")
        engine.run()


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
    if len(problem.integers):
        whole = np.isin(np.arange(problem.dimension), problem.integers)
        lp.integrality_ = [highspy.HighsVarType(int(kind)) for kind in whole]
    lp.offset_ = problem.constant * bool(len(problem.integers))  # for the bounds that it reports
    return lp
