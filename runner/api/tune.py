"""`runner.tune`: race a solver's settings, and test the winner on held-out problems."""

import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from algorithms import InputError
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.loading import load
from runner.analysis.cells.measures import WORST
from runner.driver.finish import open_store
from runner.driver.handover import hand_to_slurm
from runner.driver.options import Options, slurm_request
from runner.driver.recheck import StoredRuns
from runner.errors import SweepError
from runner.identity.definitions import short_key
from runner.notebook import as_html
from runner.plan.document import SpecLike
from runner.plan.plan import Plan
from runner.tuning import holdout, winner
from runner.tuning.candidates import Candidates, Entry
from runner.tuning.racing import Racing, Step
from runner.tuning.scores import Pair, Trial
from runner.tuning.supply import Supply
from storage import leases, queries, sweeps
from storage.errors import NoStore
from storage.location import Location
from storage.store import Store

log = logging.getLogger("runner")

_LEAST_RUNS = 50
_START_AFRESH = "A tuning has no --redo. Use another --db, or 'runner delete' this one's sweeps."


@dataclass(frozen=True)
class TuneReport:
    """The winner, and how it did against the defaults on pairs that no race saw."""

    name: str
    winner: dict[str, Any]
    defaults: dict[str, Any]
    """These two hold the tuned parameters."""
    runs: int
    ran: int
    failed: int
    candidates: int
    held_out: list[str]
    """Problems. With none, other seeds on the training problems stand in."""
    improvement: float | None
    """The mean gain, as a fraction of the defaults' value. `low` to `high` is its 95% interval."""
    low: float | None
    high: float | None
    interval_over: str
    wins: int
    ties: int
    losses: int
    file: str | None
    solver: str = ""
    """The labels of the winner's entry, and of the entry whose defaults it was tested against."""
    defaults_solver: str = ""
    measure: str = "objective"
    """What `improvement` is of."""
    beats_defaults: bool = False
    """Whether the held-out runs show it. If not, keep the defaults."""
    candidate: dict[str, Any] | None = None
    """The races' best, which the figures are about. If it lost, `winner` is the defaults."""
    left_out: int = 0
    """Held-out pairs that the improvement leaves out, as when one of the two failed."""
    job: str | None = None

    def _repr_html_(self) -> str:
        return as_html(asdict(self))


def tune(
    spec: SpecLike,
    db: Location = None,
    *,
    runs: int | None = None,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
    slurm: bool = False,
    detach: bool = False,
    progress: bool = True,
) -> TuneReport:
    """Race settings of the spec's solvers, in at most `runs` runs. Calling it again resumes.

    The winner is written to `output`; by default beside the spec, if that is a file.
    With `slurm` and `detach` a batch job does it all, and the report has only its `job`.
    """
    plan = Plan(spec, tuning=True)
    if detach and not (slurm and plan.document.path):
        raise InputError("a detached tuning needs --slurm, and a sweep file")
    request = slurm_request(plan) if slurm else None
    return tune_with(
        plan, db, Options(workers, address, False, progress, request), runs, output, detach
    )


def tune_with(
    plan: Plan,
    db: Location,
    options: Options,
    runs: int | None,
    output: str | os.PathLike[str] | None,
    detach: bool = False,
) -> TuneReport:
    """As `tune`, for a plan that has been made already."""
    table, source = plan.spec.tune, plan.document.path
    runs = table.runs if runs is None else runs
    with suppress(NoStore), Store(db) as store:
        plan.set_against(store)
    candidates = _candidates(plan, runs)
    path = (
        Path(output).expanduser()
        if output
        else source and source.with_name(f"{source.stem}-tuned.toml")
    )
    options.check()
    if path:
        winner.check_writable(plan, path)
    training, pairs = holdout.split(plan.problems, table, runs)
    racing = Racing(candidates, training, runs - 2 * len(pairs), table.parallel, table.seed)

    @cache
    def contenders() -> list[str]:
        """Once the races are over."""
        return [racing.winner, racing.baseline]

    def steps() -> Iterator[tuple[Step, Step]]:
        yield from racing.steps()
        test = [Trial(config, pair) for pair in pairs for config in dict.fromkeys(contenders())]
        yield test, test

    with open_store(db) as store:
        record = plan.record._replace(
            name=f"{plan.name}/races",
            plan=short_key(f"{plan.record.plan}{table.model_dump_json(exclude_none=True)}{runs}"),
        )
        stored_runs = StoredRuns(store, plan)
        number = sweeps.register(store, record, plan.contents()._replace(configs=[], runs=[]))
        stored_runs.check(number, _START_AFRESH)
        log.info(
            f"Tuning %s: up to {runs:,} runs on {len(training)} problem(s).",
            "; ".join(", ".join(e.tuned) or e.group.label for e in candidates.entries),
        )
        supply = Supply(store, number, plan, candidates.records, racing.scores, steps(), runs)
        if detach and supply.advance():
            order = {"spec": str(source), "runs": runs, "output": str(path)}
            job = hand_to_slurm(store, db, number, options, tune=order)
            return TuneReport(
                plan.name, {}, {}, 0, 0, 0, 0, [], None, None, None, "", 0, 0, 0, str(path), job=job
            )
        ran = _drive(store, number, supply, options)
        if all(merit.tier == WORST for merit in racing.scores.values()):
            assert racing.scores.measure
            raise SweepError(
                f"no run gave a result for the measure '{racing.scores.measure.text}', so there is no winner. "
                "'runner status' shows any errors."
            )
        cells = _held_out(store, plan, candidates, supply, contenders(), pairs)
        counts = queries.counts(store, number)

    both = cells.configs.index[0], cells.configs.index[-1]  # one and the same if the defaults won
    showing = holdout.contrast(cells, *both)
    problems = {problem.key: problem for problem in plan.problems}
    ours, theirs = map(candidates.entry_of, contenders())
    best, defaults = (
        {name: json.loads(candidates.records[key].params).get(name) for name in entry.tuned}
        for key, entry in zip(contenders(), (ours, theirs), strict=True)
    )
    _warn_of_stand_ins(theirs, defaults)
    candidate = best
    if not holdout.leads(cells, *both):
        ours, best = theirs, defaults
    if path:
        winner.write_winner(plan, ours.group, best, path)
    return TuneReport(
        plan.name,
        best,
        defaults,
        len(racing.scores),
        ran,
        counts["failed"] + counts["timeout"],
        len({trial.config for trial in racing.scores}),
        sorted({problems[pair.problem].name for pair in pairs if pair.problem not in training}),
        **showing._asdict(),
        candidate=candidate,
        file=str(path) if path else None,
        solver=ours.group.label,
        defaults_solver=theirs.group.label,
    )


def _candidates(plan: Plan, runs: int) -> Candidates:
    """Refuses what cannot be tuned in this many runs."""
    if runs < _LEAST_RUNS:
        raise InputError(f"tuning needs at least {_LEAST_RUNS} runs, not {runs}")
    by_integral = (plan.spec.tune.measure or "").lower().startswith("primal")
    if by_integral and any(problem.best_known is None for problem in plan.problems):
        raise InputError("to tune by the primal integral, every problem needs a best_known value")
    with plan.document.at("solvers"):
        candidates = Candidates(plan.solvers, plan.problems, plan.spec.tune.seed)
        if runs < (least := _LEAST_RUNS + 10 * (len(plan.solvers) - 1)):
            raise InputError(f"tuning {len(plan.solvers)} entries needs at least {least} runs")
    return candidates


def _warn_of_stand_ins(entry: Entry, defaults: dict[str, Any]) -> None:
    if entry.defaults_excluded:
        log.warning("The defaults are excluded, so %s stands in for them.", defaults)
    elif names := ", ".join(entry.without_default):
        log.warning("%s: no default, so the middle of the range stands in.", names)


def _drive(store: Store, number: int, supply: Supply, options: Options) -> int:
    """Returns how many runs it took."""
    leases.reap(store)
    if not supply.advance():
        return 0
    from runner.driver.loop import drive_sweep  # loads Ray

    shift = drive_sweep(store, queries.sweep(store, number), options, supply)
    if shift.stopped:
        log.warning(
            "Stopped (%s). Finished runs are kept; run the same command again to resume.",
            shift.stopped,
        )
        raise KeyboardInterrupt
    return shift.ran


def _held_out(
    store: Store,
    plan: Plan,
    candidates: Candidates,
    supply: Supply,
    contenders: Sequence[str],
    pairs: Sequence[Pair],
) -> Cells:
    """Store the held-out runs as a sweep of their own, and return the cells that `compare` will see."""
    labels = dict(zip(contenders, ("tuned", "defaults"), strict=True))
    runs = [supply.run_of(Trial(config, pair)) for pair in pairs for config in labels]
    record = plan.record._replace(name=f"{plan.name}/held-out", plan=short_key(str(runs)))
    contents = plan.contents()._replace(
        problems=[problem for problem in plan.problems if problem.key in dict(pairs)],
        configs=[candidates.records[key]._replace(label=label) for key, label in labels.items()],
        runs=runs,
    )
    study = load(store, [queries.sweep(store, sweeps.register(store, record, contents))])
    # As in the races, a contender that never reports the measure loses and is not left out.
    return Cells.of(replace(study, piecemeal=True), plan.spec.tune.measure)
