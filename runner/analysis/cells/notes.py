"""The notes that go with every table and figure of a study, about the runs behind it.

They say what is unfinished, failed or unverified, and where budgets or machines differ.

A study is the table of some sweeps' runs, with their problems and configurations (`Study`).
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from runner.analysis.cells.measures import EFFORTS, NAMES, Measure
from runner.analysis.cells.study import AXES, Study
from runner.caveats import caveats_from_counts, listed
from storage import queries

_UNEQUAL_SPENDING = 2
"""One configuration may spend this many times what another does before a note says so."""


def notes_on(planned: Study, ended: Study, measure: Measure) -> Iterator[str]:
    """Yield the notes under this measure. `planned` has all the chosen runs, and `ended` those that ended."""
    yield from _unfinished(planned, ended)
    yield from _outcomes(ended, measure)
    yield from _flagged_or_unverified(ended)
    yield from _budgets(ended, measure)
    yield from _environments(ended)


def _unfinished(planned: Study, ended: Study) -> Iterator[str]:
    if pending := len(planned.runs) - len(ended.runs):
        yield f"{pending:,} of {len(planned.runs):,} runs have not ended; the result may change."
    for what, every, begun in (
        ("problem", planned.problems, ended.problems),
        ("configuration", planned.configs, ended.configs),
    ):
        if names := every["name"].drop(begun.index).tolist():
            yield f"{len(names)} {what}(s) have no finished run and are left out: {listed(names)}."


def _outcomes(study: Study, measure: Measure) -> Iterator[str]:
    runs = study.runs
    # Where no run has an objective, as with a SAT solver, lacking one is no fault.
    has_objective = study.of_problem("found").notna()
    empty = (runs.cost == np.inf) & ~runs.solved & (measure.of_cost or has_objective)
    rank_last = ((runs.status != "done") | empty).sum()
    if rank_last:
        yield f"{rank_last:,} run(s) failed, timed out or found nothing feasible; they rank last."
    feasible_timeouts = ((runs.status == "timeout") & (runs.violation == 0)).sum()
    if feasible_timeouts:
        yield (
            f"{feasible_timeouts:,} run(s) had a feasible solution when they timed out. To count it, "
            "give --count-timeouts; a budget in seconds stops a run without this penalty."
        )
    unchecked = (runs.solved & runs.objective.isna() & has_objective).sum()
    if unchecked:
        yield f"{unchecked:,} run(s) count as solved on their own word, with no solution to check."
    if measure.name in EFFORTS and measure.over_time and not study.has_target:
        yield f"As some runs are solved, all others count as taking infinite {measure.name}."
    from_info = not measure.mean and measure.name not in ("default", *NAMES)
    if from_info and 0 < runs.solved.sum() < len(runs):
        yield f"Unsolved runs count with the {measure.name} they had when they stopped."


def _flagged_or_unverified(study: Study) -> Iterator[str]:
    runs = study.runs
    imported = study.configs.imported
    flagged = runs.groupby(["flag", "problem"], observed=True).size().reset_index(name="runs")
    flagged["best_known"] = flagged.problem.map(study.problems.best_known.fillna(0))
    flagged["problem"] = flagged.problem.map(study.problems["name"])
    unverified = (runs.verified == 0) & runs.config.map(~imported)
    yield from caveats_from_counts(flagged.to_dict("records"), unverified.sum())
    if imported.any():
        yield (
            f"Imported, and so unverified: {listed(study.configs['name'][imported].tolist())}. "
            "Such a value is tested as one run. If it is a best or mean of several, or had another "
            "budget, the comparison is not like for like."
        )


def _budgets(study: Study, measure: Measure) -> Iterator[str]:
    budgets = study.budgets
    if len(set(map(str, budgets.values()))) > 1:
        each = "; ".join(f"{sweep} has {budget or None}" for sweep, budget in budgets.items())
        yield f"Budgets differ: {each}."
    elif measure.of_cost and not study.has_target and not study.runs.solved.any():
        limited = [axis for axis in AXES if study.limits(axis)] or ["evaluations"]
        spent = study.runs.groupby("config")[limited].mean().dropna()
        if (spent.max() > _UNEQUAL_SPENDING * spent.min()).all():
            low, high = spent[limited[0]].min(), spent[limited[0]].max()
            yield (
                f"The budgets spent differ: from {low:,.6g} to {high:,.6g} {limited[0]} a run on "
                "average, as some solvers stop by themselves."
            )


def _environments(study: Study) -> Iterator[str]:
    if not queries.has_several_environments(study.store):
        return
    machines = [row for s in study.sweeps for row in queries.environments(study.store, s["id"])]
    cpus = {machine["cpu"] for machine in machines}
    if len(cpus) > 1:
        yield f"CPUs differ ({'; '.join(sorted(cpus))}), so times are not comparable."
    versions = defaultdict(set)
    for machine in machines:
        for package, version in machine["versions"].items():
            versions[package].add(version)
    mixed = [
        f"{package} {' and '.join(sorted(seen))}"
        for package, seen in versions.items()
        if len(seen) > 1
    ]
    if mixed:
        yield f"Package versions differ among the runs: {listed(mixed)}."
