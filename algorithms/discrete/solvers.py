"""The `tabu` and `annealing` solvers, which state a problem as a model and choose a search for it.

The searches load Numba, so they are imported only when a run begins, and off its clock.

The evaluators are from Tanabe, "An Efficient Implementation of Computational Graph Based Function
Evaluation for Meta-heuristics Algorithms".
"""

import typing
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Count, Positive
from algorithms.core.parameters.start import Start
from algorithms.core.resumable import Resumable, resumable
from algorithms.core.run import Run
from algorithms.core.solver import solver
from algorithms.discrete.modelling.model import DiscreteProblem
from algorithms.discrete.problems.program import Program
from algorithms.discrete.problems.tour import Tour
from algorithms.linear.problem import LinearProgram
from algorithms.tsp.asymmetric import AsymmetricTSP
from algorithms.tsp.problem import TSP

if TYPE_CHECKING:
    from algorithms.discrete.search.general.search import GeneralSearch
    from algorithms.discrete.search.prepared import PreparedModel
    from algorithms.discrete.search.reporting import Reporter

Evaluator = Literal["eval", "diff-eval", "diff-eval*", "diff-eval**", "diff-eval***"]
EVALUATORS = typing.get_args(Evaluator)
"""Their places here are the numbers of the levels in evaluation/levels.py."""
Searchable = DiscreteProblem | TSP | AsymmetricTSP | LinearProgram
_MAX_CITIES = 1_000
_MAX_LOGGED_VIOLATIONS = 100
_TRIAL_SHARE = 0.08
"""The share of the budget for trying out each of tabu search and annealing."""
_POLISH_SHARE = 0.03
"""The share of the budget that tabu search keeps for the end, if annealing takes over."""


def _check(problem: Searchable, _: object) -> None:
    if isinstance(problem, TSP | AsymmetricTSP) and problem.cities > _MAX_CITIES:
        raise InputError(f"the tour model takes up to {_MAX_CITIES:,} cities; use lin-kernighan")
    if not _as_discrete(problem).dimension:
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
    """Tabu search with weighted constraints, on incremental evaluation (Tanabe).

    With `evaluator="auto"`, it looks at the model's graph. A permutation whose cost is a sum over
    pairs, and a model of plain sums, each get a search of their own. Any other model gets the
    general tabu search, from which annealing takes over if it does better in a short trial.

    Args:
        problem: A discrete model, a TSP of up to 1,000 cities, or a program of whole variables.
        run: The run to report to.
        evaluator: "auto", or one of the paper's evaluators for the general tabu search alone.
        shifts: About the most moves of one variable that the general search looks at in a step.
        samples: The swaps and larger moves that the general search draws in a step.
        start: A solution to begin from. By default it is random.
    """
    with _reporting(problem, run, start, resumable(run, tabu)) as (prepared, reporter):
        if evaluator != "auto":
            _general_search(prepared, reporter, run, evaluator).tabu(shifts, samples)
        else:
            _search_to_suit(problem, prepared, reporter, run, shifts, samples)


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
    """Simulated annealing on the same evaluator, cooling over the whole budget.

    Args:
        problem: A discrete model, a TSP of up to 1,000 cities, or a program of whole variables.
        run: The run to report to.
        evaluator: Which of the paper's evaluators works out the moves.
        t_start: The first temperature. By default it goes by typical changes of the objective.
        t_end: The last temperature. By default it goes by the smallest changes.
        start: A solution to begin from. By default it is random.
    """
    with _reporting(problem, run, start, resumable(run, annealing)) as (prepared, reporter):
        _general_search(prepared, reporter, run, evaluator).anneal(t_start, t_end)


def _as_discrete(problem: Searchable) -> DiscreteProblem:
    if isinstance(problem, DiscreteProblem):
        return problem
    if isinstance(problem, LinearProgram):
        return problem.cached("stated", lambda: Program(problem))
    return problem.cached("stated", lambda: Tour(problem))


@contextmanager
def _reporting(
    problem: Searchable, run: Run, start: Any, checkpoints: Resumable
) -> Iterator[tuple["PreparedModel", "Reporter"]]:
    """Prepare the model and a reporter. Afterwards, log the steps and the violated constraints."""
    with run.untimed():  # the model and its tables are built once for all runs on it
        from algorithms.discrete.search.prepared import PreparedModel
        from algorithms.discrete.search.reporting import Reporter

        discrete = _as_discrete(problem)
        prepared = problem.cached("prepared model", lambda: PreparedModel(discrete.model()))
        reporter = Reporter(discrete, run, prepared, start, checkpoints)
    try:
        yield prepared, reporter
    finally:
        missed = list(reporter.violated().items())[:_MAX_LOGGED_VIOLATIONS]
        run.log(steps=reporter.steps, **{f"violated: {name}": amount for name, amount in missed})


def _search_to_suit(
    problem: Searchable,
    prepared: "PreparedModel",
    reporter: "Reporter",
    run: Run,
    shifts: int,
    samples: int,
) -> None:
    """Run the search for the model's form, or the general ones if it has no form that we know."""
    with run.untimed():
        from algorithms.discrete.search.permutations.pairs import find_pairs
        from algorithms.discrete.search.sums.form import find_sums
        from algorithms.discrete.search.sums.rounds import Rounds

        pairs, sums = problem.cached(
            "structure", lambda: (find_pairs(prepared), find_sums(prepared))
        )
    if pairs:
        kernel = pairs.kernel(reporter.record, run.rng)
        reporter.report(1, tighten=None)
        reporter.advance(kernel, run.remaining, tighten=None)
    elif sums:
        rounds = Rounds(sums, reporter.record, run)
        reporter.report(1, rounds.tighten)
        reporter.advance(rounds.search, run.remaining, rounds.tighten)
    else:
        _tabu_or_annealing(prepared, reporter, run, shifts, samples)


def _tabu_or_annealing(
    prepared: "PreparedModel", reporter: "Reporter", run: Run, shifts: int, samples: int
) -> None:
    """Try both, and go on with the better. Tabu search stalls on a large model's plateaus."""
    reporter.begin_phase(until=_TRIAL_SHARE)
    search = _general_search(prepared, reporter, run)
    search.tabu(shifts, samples)
    by_tabu = reporter.best

    reporter.begin_phase(until=2 * _TRIAL_SHARE)
    trial = _general_search(prepared, reporter, run)
    trial.anneal()

    # So short a trial may end before it is feasible, and still show promise by its cost.
    shows_promise = reporter.best < by_tabu or by_tabu.violation or trial.cost < by_tabu.cost
    if shows_promise or reporter.was_interrupted_in(until=1 - _POLISH_SHARE):
        reporter.begin_phase(until=1 - _POLISH_SHARE)
        search = _general_search(prepared, reporter, run)
        search.anneal()

    reporter.begin_phase(until=1.0)
    search.go_to_best()
    search.tabu(shifts, samples)


def _general_search(
    prepared: "PreparedModel", reporter: "Reporter", run: Run, evaluator: Evaluator = "diff-eval***"
) -> "GeneralSearch":
    """Return a new search from the best solution so far, having reported that solution."""
    with run.untimed():
        from algorithms.discrete.search.general.search import GeneralSearch

        search = GeneralSearch(prepared, reporter, run, EVALUATORS.index(evaluator))
    reporter.report(1, search.tighten)
    return search
