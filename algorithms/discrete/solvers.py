"""The `tabu` and `annealing` solvers.

Tanabe, "An Efficient Implementation of Computational Graph Based Function Evaluation for
Meta-heuristics Algorithms".
"""

import typing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Count, Positive
from algorithms.core.parameters.start import Start
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.discrete.modelling.model import DiscreteProblem
from algorithms.discrete.problems.program import Program
from algorithms.discrete.problems.tour import Tour
from algorithms.linear.problem import LinearProgram
from algorithms.tsp.asymmetric import AsymmetricTSP
from algorithms.tsp.problem import TSP

if TYPE_CHECKING:
    from algorithms.discrete.search.engine import Engine
    from algorithms.discrete.search.general import Search
    from algorithms.discrete.search.reporting import Reporter

Evaluator = Literal["eval", "diff-eval", "diff-eval*", "diff-eval**", "diff-eval***"]
EVALUATORS = typing.get_args(Evaluator)
Searchable = DiscreteProblem | TSP | AsymmetricTSP | LinearProgram
_MAX_CITIES = 1_000
_MAX_NAMES = 100
_TRIAL, _POLISH = 0.08, 0.03
"""Shares of the budget."""


def _check(problem: Searchable, _: object) -> None:
    if isinstance(problem, TSP | AsymmetricTSP) and problem.cities > _MAX_CITIES:
        raise InputError(f"the tour model takes up to {_MAX_CITIES:,} cities; use lin-kernighan")
    if not _stated(problem).dimension:
        raise InputError("the model has no variables")


@solver(version=2, check=_check)
def tabu(
    problem: Searchable,
    run: Run,
    *,
    evaluator: Annotated[
        Literal["auto", Evaluator],
        Field(description="auto: use the model's structure; any other: the paper's search"),
    ] = "auto",
    shifts: Annotated[
        Count, Field(description="the most one-variable moves looked at in a step")
    ] = 2000,
    samples: Annotated[
        int, Field(ge=0, description="swaps and larger moves drawn in a step")
    ] = 500,
    start: Start = None,
) -> None:
    """Tabu search with weighted constraints, on incremental evaluation (Tanabe)."""
    with _reporting(problem, run, start) as (engine, reporter):
        if evaluator != "auto":
            _general(engine, reporter, run, evaluator).tabu(shifts, samples)
        elif step := _by_structure(problem, run, engine, reporter):
            reporter.report(1)
            reporter.advance(step, run.remaining)
        else:
            _race(partial(_general, engine, reporter, run), reporter, shifts, samples)


@solver(version=2, check=_check)
def annealing(
    problem: Searchable,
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
    with _reporting(problem, run, start) as (engine, reporter):
        _general(engine, reporter, run, evaluator).anneal(t_start, t_end)


def _race(new: Callable[[], "Search"], reporter: "Reporter", shifts: int, samples: int) -> None:
    """Best steps stall on a large model's plateaus, so a trial of annealing may take over."""
    reporter.begin_phase(_TRIAL)
    search = new()
    search.tabu(shifts, samples)
    reached = reporter.least
    reporter.begin_phase(2 * _TRIAL)
    (trial := new()).anneal()
    # So short a trial may end before it is feasible, and still show promise.
    if reporter.least < reached or reached[0] or trial.cost < reached[1]:
        reporter.begin_phase(1 - _POLISH)
        search = new()
        search.anneal()
    reporter.begin_phase(1.0)
    search.take_over()
    search.tabu(shifts, samples)


def _stated(problem: Searchable) -> DiscreteProblem:
    if isinstance(problem, DiscreteProblem):
        return problem
    return problem.cached(
        "stated", lambda: Program(problem) if isinstance(problem, LinearProgram) else Tour(problem)
    )


@contextmanager
def _reporting(problem: Searchable, run: Run, start: Any) -> Iterator[tuple["Engine", "Reporter"]]:
    with run.untimed():  # the model and its tables are built once for all runs on it
        from algorithms.discrete.search.engine import Engine  # loads Numba
        from algorithms.discrete.search.record import COMMITS
        from algorithms.discrete.search.reporting import Reporter

        stated = _stated(problem)
        engine = problem.cached("engine", lambda: Engine(stated.model()))
        reporter = Reporter(stated, run, engine, start)
    try:
        yield engine, reporter
    finally:
        missed = list(reporter.violated().items())[:_MAX_NAMES]
        steps = int(reporter.record.counts[COMMITS])
        run.log(steps=steps, **{f"violated: {name}": amount for name, amount in missed})


def _general(
    engine: "Engine", reporter: "Reporter", run: Run, evaluator: Evaluator = "diff-eval***"
) -> "Search":
    with run.untimed():
        from algorithms.discrete.search.general import Search

        search = Search(engine, reporter, run, EVALUATORS.index(evaluator))
    reporter.report(1)
    return search


def _by_structure(
    problem: Searchable, run: Run, engine: "Engine", reporter: "Reporter"
) -> Callable[[int], bool] | None:
    with run.untimed():
        from algorithms.discrete.search.structure.pairs import find_pairs
        from algorithms.discrete.search.structure.rounds import Rounds
        from algorithms.discrete.search.structure.sums import find_sums

        pairs, sums = problem.cached("structure", lambda: (find_pairs(engine), find_sums(engine)))
    if pairs:
        return pairs.kernel(reporter.record, run.rng)
    if not sums:
        return None
    rounds = Rounds(sums, reporter.record, run)
    reporter.tighten = rounds.tighten
    return rounds.step
