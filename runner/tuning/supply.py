"""Puts a tuning's runs into the store as they are asked for, and hands back their results."""

from collections.abc import Iterator, Mapping

from algorithms.core.errors import InputError
from runner.analysis.cells.cells import Cells, significant_digits
from runner.analysis.cells.loading import load
from runner.plan.plan import Plan
from runner.tuning.racing import Step
from runner.tuning.scores import Merit, Scores, Trial
from storage import queries, sweeps
from storage.records import ConfigRecord, RunRecord
from storage.store import Store


class Supply:
    """Feeds a driver with the runs that `steps` asks for, and puts their merits in `scores`."""

    def __init__(
        self,
        store: Store,
        sweep: int,
        plan: Plan,
        configs: Mapping[str, ConfigRecord],
        scores: Scores,
        steps: Iterator[tuple[Step, Step]],
        total: int,
    ) -> None:
        self.total = total
        self._store, self._sweep, self._plan = store, sweep, plan
        self._configs, self._scores, self._steps = configs, scores, steps
        self._to_start: Step = []
        self._awaited: Step = []
        self._witnesses: dict[int, Trial] = {}
        """Each problem's best run and its solved ones, by id. They are judged again with later runs,
        since a better solution refutes a claimed optimum whichever came first.
        """

    @property
    def left(self) -> int:
        """The most runs that are still to come."""
        return self.total - len(self._scores)

    def advance(self) -> bool:
        """Go as far as stored results allow; False at the end. Safe to repeat after an outage."""
        while True:
            if self._to_start:
                configs = [
                    self._configs[key] for key in dict.fromkeys(t.config for t in self._to_start)
                ]
                sweeps.extend(
                    self._store, self._sweep, configs, list(map(self.run_of, self._to_start))
                )
                self._to_start = []
            if not self._collect():
                return True
            if (step := next(self._steps, None)) is None:
                return False
            self._to_start, self._awaited = step

    def run_of(self, trial: Trial) -> RunRecord:
        """The run that makes this trial."""
        return next(self._plan.runs_of(trial.pair.problem, trial.config, [trial.pair.seed]))

    def _collect(self) -> bool:
        keys = {trial: self.run_of(trial).key for trial in self._awaited}
        ids = queries.ended(self._store, list(keys.values())) if keys else {}
        if len(ids) < len(keys):
            return False
        if ids:
            trials = {ids[key]: trial for trial, key in keys.items()}
            problems = {trial.pair.problem for trial in keys}
            trials |= {n: t for n, t in self._witnesses.items() if t.pair.problem in problems}
            sweep = queries.sweep(self._store, self._sweep)
            study = load(self._store, [sweep], sorted(trials))
            cells = Cells.of(study, self._plan.spec.tune.measure)
            if len(cells.runs) < len(study.runs):  # a race cannot go on without them
                raise InputError(f"cannot tune by {cells.measure.text}: {' '.join(cells.notes)}")
            self._scores.measure, runs = cells.measure, cells.runs.set_index("id")
            tiers, values = runs.tier.to_dict(), runs.value.pipe(significant_digits).to_dict()
            for number, trial in trials.items():
                self._scores[trial] = Merit(tiers[number], values[number])
                self._witnesses.pop(number, None)
            kept = [*runs.index[runs.solved], *runs.groupby("problem").cost.idxmin()]
            self._witnesses |= {number: trials[number] for number in sorted(kept)}
        return True
