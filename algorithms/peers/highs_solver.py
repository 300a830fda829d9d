"""The solver `highs`, the baseline for linear and mixed-integer programs.

A linear program is solved in one call and reported at the end. A mixed-integer one is solved by
branch and bound, whose solutions and bounds are passed on to the run as HiGHS finds them.
"""

from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from algorithms.core.parameters.start import Start
from algorithms.core.run import Run, StopRun
from algorithms.core.solver import solver
from algorithms.linear.problem import LinearProgram

_STOP_REASONS = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kTimeLimit": "seconds",
    "kIterationLimit": "evaluations",
}
_LARGEST_INT = 2**31 - 1  # that an option of HiGHS can hold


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
    """HiGHS on one thread. An iteration is an evaluation, or with integer variables a node is.

    Args:
        problem: A linear or mixed-integer program.
        run: The run to report to.
        method: The simplex method, or the interior-point method ("ipm").
        crossover: Whether the interior-point method goes on from its solution to a vertex.
        presolve: Whether HiGHS simplifies the program first.
        start: A point for HiGHS to begin from.
    """
    with run.untimed():
        import highspy

        engine = highspy.Highs()
    has_integers = len(problem.integers) > 0
    iteration_limit = min(run.remaining, _LARGEST_INT)
    options: dict[str, Any] = {
        "output_flag": False,
        "run_crossover": "on" if crossover else "off",
        "presolve": "on" if presolve else "off",
        "threads": 1,
        "random_seed": run.seed % (_LARGEST_INT + 1),
    }
    if has_integers:
        options["mip_lp_solver"] = method
        options["mip_rel_gap"] = 0.0  # by default, within 0.01% of the bound is called optimal
    else:
        options["solver"] = method
        options["simplex_iteration_limit"] = iteration_limit
        options["ipm_iteration_limit"] = iteration_limit
    for name, value in options.items():
        engine.setOptionValue(name, value)
    _limit_time(engine, run)

    if engine.passModel(_model(problem)) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the model; are some of its numbers huge?")
    if start is not None:
        run.evaluate(start)
        columns = np.arange(problem.dimension, dtype=np.int32)
        engine.setSolution(problem.dimension, columns, np.array(start, float))

    if has_integers:
        _solve_mixed_integer(engine, problem, run)
    else:
        _solve_linear(engine, problem, run, iteration_limit)
    run.stop(_STOP_REASONS.get(engine.getModelStatus().name, "stalled"))


def _limit_time(engine: Any, run: Run) -> None:
    if run.budget.clock == "cpu":
        # HiGHS's own limit is on wall time, so it must keep asking the run instead.
        for callback in (engine.cbSimplexInterrupt, engine.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(run.over))
    else:
        engine.setOptionValue("time_limit", run.budget.seconds or np.inf)


def _solve_linear(engine: Any, problem: LinearProgram, run: Run, iteration_limit: int) -> None:
    _run_engine(engine)
    info, solution = engine.getInfo(), engine.getSolution()
    # A count that HiGHS does not have is negative.
    iterations = max(0, info.simplex_iteration_count) + max(0, info.ipm_iteration_count)
    point = solution.col_value if solution.value_valid else None
    _report(problem, run, point, evaluations=min(iteration_limit, iterations))


def _solve_mixed_integer(engine: Any, problem: LinearProgram, run: Run) -> None:
    def pass_on(nodes: int, bound: float, point: Any = None) -> None:
        """Tell the run of the nodes searched so far, the bound, and any new solution."""
        with suppress(StopRun):  # it must not pass through HiGHS, which `on_pause` stops instead
            run.info["nodes"] = max(nodes, 0)
            _report(problem, run, point, evaluations=max(0, nodes - run.evaluations))
            run.bound(bound)

    def on_solution(event: Any) -> None:
        progress = event.data_out
        pass_on(progress.mip_node_count, progress.mip_dual_bound, np.array(progress.mip_solution))

    def on_pause(event: Any) -> None:
        pass_on(event.data_out.mip_node_count, event.data_out.mip_dual_bound)
        event.interrupt(run.over)

    engine.cbMipImprovingSolution.subscribe(on_solution)
    engine.cbMipInterrupt.subscribe(on_pause)
    _run_engine(engine)
    info, solution = engine.getInfo(), engine.getSolution()
    has_bound = engine.getModelStatus().name in ("kOptimal", "kTimeLimit")
    pass_on(
        nodes=info.mip_node_count,
        bound=info.mip_dual_bound if has_bound else np.nan,
        point=solution.col_value if solution.value_valid else None,
    )


def _report(problem: LinearProgram, run: Run, point: Any, evaluations: int) -> None:
    """Count the evaluations, and report the point, if there is one, as the problem scores it."""
    if point is None:
        run.spend(evaluations)
    else:
        objective, violation = problem.score(point)
        run.report(point, objective, violation=violation, evaluations=evaluations)


def _run_engine(engine: Any) -> None:
    engine.run()
    if engine.getModelStatus().name == "kUnboundedOrInfeasible":  # presolve cannot tell which
        engine.setOptionValue("presolve", "off")
        engine.run()


def _model(problem: LinearProgram) -> Any:
    """The program as a HighsLp."""
    import highspy

    matrix = problem.A.tocsc()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.a_matrix_.start_ = matrix.indptr
    lp.a_matrix_.index_ = matrix.indices
    lp.a_matrix_.value_ = matrix.data
    lp.col_cost_ = problem.c.copy()
    lp.col_lower_, lp.col_upper_ = problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    lp.sense_ = highspy.ObjSense.kMaximize if problem.sense == "max" else highspy.ObjSense.kMinimize
    if len(problem.integers):
        kinds = [highspy.HighsVarType.kContinuous] * problem.dimension
        for column in problem.integers:
            kinds[column] = highspy.HighsVarType.kInteger
        lp.integrality_ = kinds
        lp.offset_ = problem.constant  # only the bounds of branch and bound need it
    return lp
