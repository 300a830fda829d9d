"""Reads sweeps from the store into a `Study`, and judges each run by `runner.outcomes`.

Sweeps that are loaded together become one study. A problem that they share is one problem there,
and a configuration that they ran on different problems may be one configuration. A problem's or
configuration's `key` is its identity in the store, which is the same in every sweep.

A study is the table of some sweeps' runs, with their problems and configurations (`Study`).
"""

import json
from dataclasses import replace
from operator import itemgetter

import numpy as np
import pandas as pd

from algorithms.core.stop import PROOFS, SOLVABLE, UNSOLVABLE
from runner import outcomes
from runner.analysis.cells.names import config_names
from runner.analysis.cells.selection import pool
from runner.analysis.cells.study import Study, limit
from runner.caveats import listed
from storage import arrays, queries
from storage.queries import Record
from storage.store import Store


def load(
    store: Store, sweeps: list[Record], only: list[int] | None = None, count_timeouts: bool = False
) -> Study:
    """Return the judged runs of these sweeps.

    Args:
        store: The store that holds them.
        sweeps: Their rows in the store. Their order changes nothing, and nor do repeats.
        only: The ids of the runs to load. They are then judged without regard to any others.
        count_timeouts: Treat a run that timed out as if it had stopped there with its best.
    """
    distinct = {sweep["id"]: sweep for sweep in sweeps}
    study = _read(store, sorted(distinct.values(), key=itemgetter("name")), only)
    if len(study.sweeps) > 1:
        study = _pool_configs(_merge_problems(study))
    configs = study.configs.astype({"imported": bool}).assign(name=config_names(study.configs))
    study = replace(study, configs=configs, piecemeal=only is not None)
    return replace(study, runs=_judged(study, count_timeouts))


def _read(store: Store, sweeps: list[Record], only: list[int] | None) -> Study:
    """Put the sweeps end to end. Each one's problems and configurations are numbered on from the last's."""
    problems: list[Record] = []
    configs: list[Record] = []
    parts = []
    for number, sweep in enumerate(sweeps):
        part = arrays.runs(store, sweep["id"], only)
        part["sweep"] = np.full(len(part["id"]), number)
        part["problem"] += len(problems)
        part["config"] += len(configs)
        parts.append(part)
        origin = {"sweep": sweep["name"]}
        problems += [problem | origin for problem in queries.problems(store, sweep["id"])]
        configs += [config | origin for config in queries.configs(store, sweep["id"])]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns["status"] = pd.Categorical.from_codes(columns["status"], arrays.STATUSES)
    for name in ("stop_reason", "budget"):
        columns[name] = pd.Categorical.from_codes(*pd.factorize(columns[name]))
    runs = pd.DataFrame(columns, copy=False)
    return Study(store, sweeps, _problem_table(problems), pd.DataFrame(configs), runs)


def _problem_table(problems: list[Record]) -> pd.DataFrame:
    """Return `Study.problems`: the stored rows, and the columns that follow from them."""
    table = pd.DataFrame(problems).astype({"best_known": float, "proven": bool, "absolute": bool})
    definitions = [json.loads(problem["definition"]) for problem in problems]
    table["sign"] = np.where(table.sense == "max", -1.0, 1.0)
    table["known"] = table.sign * table.best_known
    table["noisy"] = ["noisy" in definition for definition in definitions]
    table["facts"] = [
        definition["params"] | json.loads(problem["features"] or "{}")
        for definition, problem in zip(definitions, problems, strict=True)
    ]
    return table


def _merge_problems(study: Study) -> Study:
    """A problem that several sweeps have becomes one, with the best of its best known values."""
    every = study.problems
    best = every.sort_values(["known", "proven"], ascending=[True, False]).drop_duplicates("key")
    numbers = every.key.map(pd.Series(best.index, best.key))
    problems = best.sort_index()
    namesakes = problems["name"].duplicated(keep=False)
    problems.loc[namesakes, "name"] += " sweep=" + problems.sweep[namesakes]
    runs = study.runs.assign(problem=study.runs.problem.map(numbers))
    study = replace(study, problems=problems, runs=runs)
    disputed = problems.key.map(every.groupby("key").known.nunique() > 1)
    if disputed.any():
        names = listed(problems["name"][disputed].tolist())
        return study.noting(
            f"The sweeps differ on the best known value of {names}; the best is used."
        )
    return study


def _pool_configs(study: Study) -> Study:
    """A configuration that several sweeps have run on different problems becomes one.

    It stays apart if they ran the same problems, or one problem under two budgets: such sweeps are
    there to be compared.
    """
    configs = study.configs.copy()
    work = study.runs[["config", "problem", "budget"]].drop_duplicates()
    keys = configs.index.to_series()
    for _, same in configs.groupby(["key", "label"]):
        own = work[work.config.isin(same.index)]
        same_problems = (own.problem.value_counts() == len(same)).all()
        one_budget_each = (own.groupby("problem").budget.nunique() == 1).all()
        if one_budget_each and not same_problems:
            keys[same.index] = same.index[0]
            configs.loc[same.index[0], "sweep"] = "+".join(same.sweep)
    study = pool(replace(study, configs=configs), keys.tolist())
    return replace(study, runs=study.runs.drop_duplicates(["id", "config"], ignore_index=True))


def _judged(study: Study, count_timeouts: bool) -> pd.DataFrame:
    """Return the runs with `solved`, `flag` and `cost`, and without the columns that only judging needs."""
    runs = study.runs
    sign = study.of_problem("sign")
    facts = outcomes.Facts(
        status=runs.status,
        stop_reason=runs.stop_reason,
        ended_solved=runs.solved,
        cost=sign * runs.objective,
        violation=runs.violation,
        bound=sign * runs.bound,
        seconds=runs.seconds,
        verified=runs.verified == 1,
        noisy=runs.noisy == 1,
        starved=runs.starved == 1,
        target=sign * limit(runs, "target"),
        seconds_limit=limit(runs, "seconds"),
        best_known=study.of_problem("known"),
        proven=study.of_problem("proven"),
        slack=study.of_problem("slack"),
    )
    solved, flag = outcomes.judge(facts, _evidence(study))
    status = runs.status.mask((runs.status == "timeout") & count_timeouts, "done")
    cost = facts.cost.where((status == "done") & (runs.violation == 0), np.inf)
    runs = runs.drop(columns=["stop_reason", "bound", "noisy", "starved"])
    return runs.assign(status=status, solved=solved, flag=pd.Categorical(flag), cost=cost)


def _evidence(study: Study) -> outcomes.Evidence:
    """Return what other runs show about each run's problem.

    That takes a look at the whole store, so it is skipped unless some run claims a proof or a bound.
    """
    runs = study.runs
    if not (runs.stop_reason.isin(PROOFS) | runs.bound.notna()).any():
        return outcomes.Evidence()
    if study.piecemeal:
        counts = (runs.verified == 1) & (runs.violation == 0) & (runs.noisy != 1)
        costs = (study.of_problem("sign") * runs.objective).where(counts)
        return outcomes.Evidence(costs.groupby(runs.problem).transform("min").to_numpy())
    rows = queries.evidence(study.store, study.problems.key.tolist(), SOLVABLE, UNSOLVABLE)
    found = pd.DataFrame(rows).set_index("key").astype(float).reindex(study.of_problem("key"))
    best, solvable, unsolvable = found.to_numpy().T
    return outcomes.Evidence(best, solvable > 0, unsolvable > 0)
