"""Puts a tuning's runs into the store as the races ask for them, and hands back their results.

A driver works off the sweep's queue as for any other sweep, and calls `advance` from time to time. A
trial is one run of a candidate configuration, and its merit says how well it did.
"""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from algorithms.core.errors import InputError
from runner.analysis.cells.cells import Cells, significant_digits
from runner.analysis.cells.loading import load
from runner.plan.plan import Plan
from runner.tuning.racing import Request
from runner.tuning.scores import Merit, Scores, Trial
from storage import queries, sweeps
from storage.records import ConfigRecord, PlannedRun
from storage.store import Store


def run_of(plan: Plan, trial: Trial) -> PlannedRun:
    """Return the run that makes this trial, with the plan's budget for its problem."""
    return next(plan.runs_of(trial.pair.problem, trial.config, [trial.pair.seed]))


class TrialSupply:
    """Feeds a driver with a tuning's runs.

    Args:
        store: The store.
        sweep: The id of the sweep that the runs are added to.
        plan: The tuning's plan.
        configs: The candidates by their keys, to which the races keep adding.
        scores: Where the merits of the trials are put.
        requests: Says which trials to start, and which to wait for.
        total: The most runs that the tuning makes.
    """

    def __init__(
        self,
        store: Store,
        sweep: int,
        plan: Plan,
        configs: Mapping[str, ConfigRecord],
        scores: Scores,
        requests: Iterator[Request],
        total: int,
    ) -> None:
        self.sweep = sweep
        self._store = store
        self._plan = plan
        self._configs = configs
        self._scores = scores
        self._requests = requests
        self._total = total
        self._to_start: Sequence[Trial] = ()
        self._awaited: Sequence[Trial] = ()
        self._to_judge_again: dict[int, Trial] = {}
        """Each problem's best run and its solved ones, by id. They are judged again with later runs,
        since a better solution refutes a claimed optimum whichever came first.
        """

    @property
    def left(self) -> int:
        """The most runs that are still to come."""
        return self._total - len(self._scores)

    def advance(self) -> bool:
        """Go as far as the stored results allow, and return whether more runs are to come.

        If the store fails part-way, it is safe to call this again.
        """
        while True:
            if self._to_start:
                self._queue(self._to_start)
                self._to_start = ()
            ended = self._awaited_runs()
            if ended is None:
                return True
            if ended:
                self._score(ended)
            request = next(self._requests, None)
            if request is None:
                return False
            self._to_start = request.start
            self._awaited = request.awaited

    def _queue(self, trials: Sequence[Trial]) -> None:
        configs = [self._configs[key] for key in dict.fromkeys(trial.config for trial in trials)]
        runs = [run_of(self._plan, trial) for trial in trials]
        sweeps.extend(self._store, self.sweep, configs, runs)

    def _awaited_runs(self) -> dict[int, Trial] | None:
        """Return the awaited trials by their runs' ids in the store, or None until all have ended."""
        by_key = {run_of(self._plan, trial).key: trial for trial in self._awaited}
        ids = queries.ended(self._store, list(by_key)) if by_key else {}
        if len(ids) < len(by_key):
            return None
        return {ids[key]: trial for key, trial in by_key.items()}

    def _score(self, ended: dict[int, Trial]) -> None:
        """Judge these runs, with the earlier ones on their problems that they may refute."""
        problems = {trial.pair.problem for trial in ended.values()}
        earlier = {
            run: trial
            for run, trial in self._to_judge_again.items()
            if trial.pair.problem in problems
        }
        trials = ended | earlier
        cells = self._cells(sorted(trials))
        self._scores.measure = cells.measure
        runs = cells.runs.set_index("id")
        tiers = runs.tier.to_dict()
        values = significant_digits(runs.value).to_dict()
        for run, trial in trials.items():
            self._scores[trial] = Merit(tiers[run], values[run])
            self._to_judge_again.pop(run, None)
        for run in _solved_or_best(runs):
            self._to_judge_again[run] = trials[run]

    def _cells(self, run_ids: list[int]) -> Cells:
        study = load(self._store, [queries.sweep(self._store, self.sweep)], run_ids)
        cells = Cells.of(study, self._plan.spec.tune.measure)
        if len(cells.runs) < len(study.runs):  # a race cannot go on without those left out
            raise InputError(f"cannot tune by {cells.measure.text}: {' '.join(cells.notes)}")
        return cells


def _solved_or_best(runs: pd.DataFrame) -> list[int]:
    """Return the ids of the solved runs and of each problem's best."""
    solved = runs.index[runs.solved]
    best = runs.groupby("problem").cost.idxmin()
    return sorted([*solved, *best])
