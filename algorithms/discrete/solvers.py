"""The `tabu` and `annealing` solvers.

Tanabe, "An Efficient Implementation of Computational Graph Based Function Evaluation for
Meta-heuristics Algorithms".
"""

import typing
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from algorithms.core.errors import InputError
from algorithms.core.parameters import Count, Positive
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.core.start import Start
from algorithms.discrete.model import DiscreteProblem
from algorithms.discrete.problems.tour import Tour
from algorithms.tsp.asymmetric import AsymmetricTSP
from algorithms.tsp.problem import TSP

if TYPE_CHECKING:
    from algorithms.discrete.engine import Search

Evaluator = Literal["eval", "diff-eval", "diff-eval*", "diff-eval**", "diff-eval***"]
EVALUATORS = typing.get_args(Evaluator)
_MAX_CITIES = 1_000
_MAX_NAMES = 100


def _check(problem: DiscreteProblem | TSP | AsymmetricTSP, _: object) -> None:
    if isinstance(problem, TSP | AsymmetricTSP) and problem.cities > _MAX_CITIES:
        raise InputError(f"the tour model takes up to {_MAX_CITIES:,} cities; use lin-kernighan")
    if not problem.dimension:
        raise InputError("the model has no variables")


@solver(version=1, check=_check)
def tabu(
    problem: DiscreteProblem | TSP | AsymmetricTSP,
    run: Run,
    *,
    evaluator: Evaluator = "diff-eval***",
    shifts: Annotated[
        Count, Field(description="the most one-variable moves looked at in a step")
    ] = 2000,
    samples: Annotated[
        int, Field(ge=0, description="swaps and larger moves drawn in a step")
    ] = 500,
    start: Start = None,
) -> None:
    """Tabu search with weighted constraints, on incremental evaluation (Tanabe)."""
    with _search(problem, run, evaluator, start) as search:
        search.tabu(
            run.remaining if run.budget.is_finite else _default_effort(search), shifts, samples
        )


@solver(version=1, check=_check)
def annealing(
    problem: DiscreteProblem | TSP | AsymmetricTSP,
    run: Run,
    *,
    evaluator: Evaluator = "diff-eval***",
    t_start: Annotated[
        Positive | None, Field(description="unset: from typical changes of objective")
    ] = None,
    t_end: Annotated[Positive | None, Field(description="unset: from the smallest ones")] = None,
    start: Start = None,
) -> None:
    """Simulated annealing on the same evaluator, cooling over the whole budget."""
    with _search(problem, run, evaluator, start) as search:
        budget = run.budget
        evaluations = budget.evaluations or (None if budget.seconds else _default_effort(search))

        def progress() -> float:
            by_count = run.evaluations / evaluations if evaluations else 0.0
            return max(by_count, run.seconds / budget.seconds if budget.seconds else 0.0)

        search.anneal(t_start or 0.25 * search.typical, t_end or 0.12 * search.least, progress)
        run.spend()


def _default_effort(search: "Search") -> int:
    """Evaluations, for a run without a budget."""
    return min(10**8, 10**6 + 10_000 * len(search.engine.flat.slots))


@contextmanager
def _search(
    problem: DiscreteProblem | TSP | AsymmetricTSP, run: Run, evaluator: Evaluator, start: Any
) -> Iterator["Search"]:
    stated = (
        problem.cached("tour", lambda: Tour(problem))
        if isinstance(problem, TSP | AsymmetricTSP)
        else problem
    )
    with run.untimed():  # the model and its tables are built once for all runs on it
        from algorithms.discrete.engine import Search  # loads Numba

        search = Search(stated, run, EVALUATORS.index(evaluator), start)
    try:
        search.report(1)
        yield search
    finally:
        missed = list(search.violated().items())[:_MAX_NAMES]
        run.log(steps=search.steps, **{f"violated: {name}": amount for name, amount in missed})
