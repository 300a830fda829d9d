"""What a reader of a table or a verdict should know about the runs behind it."""

import json
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from runner.analysis.data import FAILED, PENDING, TIMEOUT, listed
from runner.analysis.judged import Judged
from runner.analysis.measures import INFEASIBLE, NAMES
from runner.caveats import caveats
from storage import queries


def of_table(data: Judged) -> list[str]:
    """Those that take no time to find, even among a million runs."""
    found = [*data.notes, *_environments(data)]
    if starved := data.runs.starved.sum():
        found.append(f"{starved:,} run(s) were starved of CPU, so comparing them is unfair.")
    if data.imported.any():
        names = listed([config["name"] for config in data.configs if config["imported"]])
        found.append(f"Imported, and so unverified: {names}.")
    return found


def of_verdict(data: Judged) -> list[str]:
    runs, found = data.runs, []
    if pending := (runs.status == PENDING).sum():
        found.append(f"{pending:,} of {len(runs):,} runs have not ended; the result may change.")
    lost = (runs.status >= FAILED) | (runs.tier >= INFEASIBLE) & (runs.cost > 1e308) & ~runs.solved
    if lost.any():
        found.append(
            f"{lost.sum():,} run(s) failed, timed out or found nothing feasible; they rank last."
        )
    if stopped := ((runs.status == TIMEOUT) & (runs.violation == 0)).sum():
        found.append(
            f"{stopped:,} run(s) had a feasible solution when they timed out. To count it, give "
            "--count-timeouts; a budget in seconds stops a run without this penalty."
        )
    if bare := (
        runs.solved & runs.objective.isna() & ~np.isnan(data.best_found)[runs.problem]
    ).sum():
        found.append(
            f"{bare:,} run(s) count as solved on their own word, with no solution to check."
        )
    if data.imported.any():
        found.append(
            "An imported value is tested as one run. If it is a best or mean of several, or had "
            "another budget, the comparison is not like for like."
        )
    from_info = not data.measure.mean and data.measure.name not in ("default", *NAMES)
    if from_info and 0 < runs.solved.sum() < len(runs) - pending:
        found.append(
            f"Unsolved runs count with the {data.measure.name} they had when they stopped."
        )
    found += caveats(data.store, [sweep["id"] for sweep in data.sweeps])
    return [*found, *_budgets(data), *_environments(data)]


def _budgets(data: Judged) -> Iterator[str]:
    budgets = {sweep["name"]: json.loads(sweep["budget"]) for sweep in data.sweeps}
    if len(set(map(str, budgets.values()))) > 1:
        yield f"Budgets differ: {'; '.join(f'{n} has {b or None}' for n, b in budgets.items())}."
    elif data.measure.of_cost and not data.has_target and not data.runs.solved.any():
        limited = [axis for axis in ("evaluations", "seconds") if axis in data.budget]
        limited = limited or ["evaluations"]
        spent = data.runs.groupby("config")[limited].mean().dropna()
        if len(spent) and (spent.max() > 2 * spent.min()).all():
            low, high = spent[limited[0]].min(), spent[limited[0]].max()
            yield (
                f"The budgets spent differ: from {low:,.6g} to {high:,.6g} {limited[0]} a run on "
                "average, as some solvers stop by themselves."
            )


def _environments(data: Judged) -> Iterator[str]:
    if not queries.has_several_environments(data.store):
        return
    machines = [row for s in data.sweeps for row in queries.environments(data.store, s["id"])]
    if len(cpus := {machine["cpu"] for machine in machines}) > 1:
        yield f"CPUs differ ({'; '.join(sorted(cpus))}), so times are not comparable."
    versions = defaultdict(set)
    for machine in machines:
        for package, version in machine["versions"].items():
            versions[package].add(version)
    if mixed := [f"{p} {' and '.join(sorted(v))}" for p, v in versions.items() if len(v) > 1]:
        yield f"Package versions differ among the runs: {listed(mixed)}."
