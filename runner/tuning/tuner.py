"""Takes one tuning from its plan to the test of its best candidate.

A candidate is a configuration, known by its key. The races choose the best of them. That one and the
defaults are the two contenders, which then meet on held-out pairs of a problem and a seed. All runs
go into the sweep NAME/races, and the held-out ones also into NAME/held-out.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from algorithms import InputError
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.loading import load
from runner.analysis.cells.measures import WORST
from runner.driver.options import Options
from runner.driver.recheck import StoredRuns
from runner.errors import SweepError
from runner.identity.definitions import short_key
from runner.plan.plan import Plan
from runner.tuning import holdout
from runner.tuning.candidates import Candidates
from runner.tuning.racing import Racing, Request
from runner.tuning.scores import Trial
from runner.tuning.supply import TrialSupply, run_of
from storage import leases, queries, sweeps
from storage.store import Store

log = logging.getLogger("runner")

_LEAST_RUNS = 50
_RUNS_FOR_ANOTHER_ENTRY = 10
_START_AFRESH = "A tuning has no --redo. Use another --db, or 'runner delete' this one's sweeps."


class Contenders(NamedTuple):
    """The keys of the races' best `candidate`, and of the `defaults`. They may be the same."""

    candidate: str
    defaults: str


class Tuner:
    """The tuning of a `plan` in at most so many `runs`: call `register`, `drive` and then `test`.

    Making one raises InputError if the plan cannot be tuned, and writes nothing.

    Attributes:
        plan: As given.
        candidates: All that have been proposed.
        scores: The result of each run so far.
    """

    def __init__(self, plan: Plan, runs: int) -> None:
        self.plan = plan
        self.candidates = _first_candidates(plan, runs)
        self._runs = runs
        table = plan.spec.tune
        self._training, self._held_out_pairs = holdout.split(plan.problems, table, runs)
        runs_for_races = runs - 2 * len(self._held_out_pairs)
        self._racing = Racing(
            self.candidates, self._training, runs_for_races, table.parallel, table.seed
        )
        self.scores = self._racing.scores

    @cached_property
    def contenders(self) -> Contenders:
        """The two that meet on the held-out pairs. Ask only once the races are over."""
        return Contenders(self._racing.winner, self._racing.best_defaults)

    @property
    def held_out_names(self) -> list[str]:
        """The names of the problems that no race runs on, sorted."""
        keys = {pair.problem for pair in self._held_out_pairs} - set(self._training)
        return sorted(problem.name for problem in self.plan.problems if problem.key in keys)

    def register(self, store: Store) -> TrialSupply:
        """Store the races' sweep, as yet without runs, and return what will supply those."""
        plan = self.plan
        settings = plan.spec.tune.model_dump_json(exclude_none=True)
        record = plan.record._replace(
            name=f"{plan.name}/races", plan=short_key(f"{plan.record.plan}{settings}{self._runs}")
        )
        stored_runs = StoredRuns.of(store, plan)
        sweep = sweeps.register(store, record, plan.contents()._replace(configs=[], runs=[]))
        stored_runs.check(sweep, _START_AFRESH)
        tuned = [", ".join(each.tuned) or each.group.label for each in self.candidates.searches]
        log.info(
            f"Tuning %s: up to {self._runs:,} runs on {len(self._training)} problem(s).",
            "; ".join(tuned),
        )
        return TrialSupply(
            store, sweep, plan, self.candidates.records, self.scores, self._requests(), self._runs
        )

    def drive(self, store: Store, supply: TrialSupply, options: Options) -> int:
        """Make all the runs that the store lacks, and return how many that were.

        Raises KeyboardInterrupt if it is stopped early, and SweepError if no run gives a result.
        """
        leases.reap(store)
        ran = _make_runs(store, supply, options) if supply.advance() else 0
        if all(merit.tier == WORST for merit in self.scores.values()):
            assert self.scores.measure
            raise SweepError(
                f"no run gave a result for the measure '{self.scores.measure.text}', so there is "
                "no winner. 'runner status' shows any errors."
            )
        return ran

    def test(self, store: Store) -> holdout.Contrast:
        """Store the held-out runs as a sweep of their own, and compare the contenders on it."""
        sweep = queries.sweep(store, self._register_held_out(store))
        # As in the races, a contender that never reports the measure loses and is not left out.
        study = replace(load(store, [sweep]), piecemeal=True)
        cells = Cells.of(study, self.plan.spec.tune.measure)
        # If the defaults won the races, there is only one configuration.
        return holdout.Contrast(cells, cells.configs.index[0], cells.configs.index[-1])

    def _requests(self) -> Iterator[Request]:
        yield from self._racing.requests()
        trials = self._held_out_trials()
        yield Request(start=trials, awaited=trials)

    def _held_out_trials(self) -> list[Trial]:
        distinct = dict.fromkeys(self.contenders)
        return [Trial(config, pair) for pair in self._held_out_pairs for config in distinct]

    def _register_held_out(self, store: Store) -> int:
        plan = self.plan
        labels = {self.contenders.candidate: "tuned", self.contenders.defaults: "defaults"}
        tested = {pair.problem for pair in self._held_out_pairs}
        runs = [run_of(plan, trial) for trial in self._held_out_trials()]
        record = plan.record._replace(name=f"{plan.name}/held-out", plan=short_key(str(runs)))
        contents = plan.contents()._replace(
            problems=[problem for problem in plan.problems if problem.key in tested],
            configs=[self.candidates.records[key]._replace(label=labels[key]) for key in labels],
            runs=runs,
        )
        return sweeps.register(store, record, contents)


def _first_candidates(plan: Plan, runs: int) -> Candidates:
    """Return the entries' defaults as candidates. Refuse what cannot be tuned in so many runs."""
    if runs < _LEAST_RUNS:
        raise InputError(f"tuning needs at least {_LEAST_RUNS} runs, not {runs}")
    by_integral = (plan.spec.tune.measure or "").lower().startswith("primal")
    if by_integral and any(problem.best_known is None for problem in plan.problems):
        raise InputError("to tune by the primal integral, every problem needs a best_known value")
    with plan.document.at("solvers"):
        candidates = Candidates(plan.solvers, plan.problems, plan.spec.tune.seed)
        least = _LEAST_RUNS + _RUNS_FOR_ANOTHER_ENTRY * (len(plan.solvers) - 1)
        if runs < least:
            raise InputError(f"tuning {len(plan.solvers)} entries needs at least {least} runs")
    return candidates


def _make_runs(store: Store, supply: TrialSupply, options: Options) -> int:
    from runner.driver.loop import drive_sweep  # loads Ray

    driven = drive_sweep(store, queries.sweep(store, supply.sweep), options, supply)
    if driven.stopped:
        log.warning(
            "Stopped (%s). Finished runs are kept; run the same command again to resume.",
            driven.stopped,
        )
        raise KeyboardInterrupt
    return driven.ran
