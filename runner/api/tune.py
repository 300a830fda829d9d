"""`runner.tune`: race a solver's settings, and test the winner on held-out problems.

The work is done in `runner.tuning`. This file takes the caller's arguments and makes the report.
"""

import logging
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from algorithms import InputError
from runner.driver.finish import open_store
from runner.driver.handover import hand_to_slurm
from runner.driver.options import Options, slurm_request
from runner.notebook import as_html
from runner.plan.plan import Plan
from runner.plan.sweep_file.document import SpecLike
from runner.tuning.winner import check_writable, winner_path, write_winner
from storage import queries
from storage.errors import NoStore
from storage.location import Location
from storage.store import Store

if TYPE_CHECKING:
    from runner.tuning.holdout import Contrast
    from runner.tuning.tuner import Tuner

log = logging.getLogger("runner")


@dataclass(frozen=True)
class TuneReport:
    """What `tune` found, and how that did against the defaults on runs that no race saw.

    Those runs are on held-out pairs, each of which is a problem and a seed.

    Attributes:
        name: The sweep's name. The runs are stored as `NAME/races` and `NAME/held-out`.
        winner: The values of the tuned parameters: those of `candidate`, unless it was not ahead
            on the held-out pairs, and then those of `defaults`.
        defaults: The default values of the tuned parameters.
        runs: The number of runs that the tuning rests on, the held-out ones included.
        ran: How many of them this call made. The rest were in the store.
        failed: How many of them failed or timed out.
        candidates: The number of settings that were raced.
        held_out: The names of the held-out problems. If there are none, the pairs are the races'
            problems with new seeds.
        improvement: The candidate's mean gain, as a fraction of the defaults' value; None if no
            pair has two values to compare.
        low: The lower end of the improvement's 95% interval, or None if there is too little for one.
        high: The upper end of that interval.
        interval_over: `"problems"` if the interval is over five or more of those. Otherwise it is
            over `"runs"`, and says little about other problems.
        wins: The number of held-out pairs on which the candidate did better than the defaults.
        ties: The number on which they did equally well.
        losses: The number on which it did worse.
        file: The sweep file that the winner was written to, if any.
        solver: The label of the winner's solver entry.
        defaults_solver: The label of the entry whose defaults it was tested against.
        measure: What the improvement is of, such as `"objective"` or `"seconds"`.
        beats_defaults: Whether the held-out runs show that the candidate is better. If they do
            not, keep the defaults.
        candidate: The values of the races' best setting, which the figures are about.
        left_out: The number of held-out pairs that the improvement leaves out, as when one of the
            two runs failed.
        job: The id of the SLURM job that drives a detached tuning. Such a report has only this,
            `name` and `file`.
    """

    name: str
    winner: dict[str, Any]
    defaults: dict[str, Any]
    runs: int
    ran: int
    failed: int
    candidates: int
    held_out: list[str]
    improvement: float | None
    low: float | None
    high: float | None
    interval_over: str
    wins: int
    ties: int
    losses: int
    file: str | None
    solver: str = ""
    defaults_solver: str = ""
    measure: str = "objective"
    beats_defaults: bool = False
    candidate: dict[str, Any] | None = None
    left_out: int = 0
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
    """Find good parameters by racing, and test them against the defaults on held-out problems.

    The lists and ranges of the solver entries are searched, and single values are fixed. Calling
    it again resumes, and reaches the same winner. It needs the `tune` extra.

    Args:
        spec: The path of a sweep file, or the same structure as a dictionary. Its `[tune]` table
            holds the tuning's settings.
        db: The store, as a path or a URL; by default `$RUNNER_DB`, or else `results.db`. It is
            made if it does not exist.
        runs: The most runs to make, at least 50. By default it is `runs` under `[tune]`, or 1000.
        output: The `.toml` file to write the winner to, as a sweep. By default it is
            `NAME-tuned.toml` beside the sweep file, and for a dictionary none is written.
        workers: The most runs at once; by default as many as fit.
        address: An existing Ray cluster to run on, as `HOST:6379` or `auto`.
        slurm: Whether to run the workers as SLURM jobs, as the `[slurm]` table describes them.
        detach: Whether a SLURM job drives the tuning too, so that this returns once that is
            submitted. It needs `slurm` and a sweep file.
        progress: Whether to show progress while runs are made.

    Returns:
        The winner and its held-out test. Use the winner only if `beats_defaults` is true.

    Raises:
        InputError: If the sweep or an argument has a mistake, there is nothing to tune, or the
            `tune` extra is missing.
        StoreError: If the store cannot be used.
        SweepError: If no run gives a result, or the workers or the store fail beyond retrying.
        KeyboardInterrupt: If it is interrupted or cancelled, once the finished runs are stored.

    Examples:
        >>> import runner
        >>> def guess(problem, run, *, x: float = 3.0):
        ...     run.evaluate([x] * problem.dimension)
        >>> spec = {
        ...     "problems": [{"kind": "sphere", "dimension": [2, 3]}],
        ...     "solvers": [{"name": guess, "x": [1, 2, 3]}],
        ... }
        >>> report = runner.tune(spec, runs=50, progress=False)
        >>> report.defaults, report.winner, report.beats_defaults
        ({'x': 3.0}, {'x': 1.0}, True)
    """
    plan = Plan(spec, tuning=True)
    if detach and not (slurm and plan.document.path):
        raise InputError("a detached tuning needs --slurm, and a sweep file")
    request = slurm_request(plan) if slurm else None
    options = Options(workers, address, progress=progress, slurm=request)
    return tune_plan(plan, db, options, runs, output, detach)


def tune_plan(
    plan: Plan,
    db: Location,
    options: Options,
    runs: int | None,
    output: str | os.PathLike[str] | None,
    detach: bool = False,
) -> TuneReport:
    """Do what `tune` does, for a plan and options that have been made already."""
    from runner.tuning.tuner import Tuner  # only this needs the `tune` extra

    if runs is None:
        runs = plan.spec.tune.runs
    with suppress(NoStore), Store(db) as store:  # none is made until all has been checked
        plan.reconcile_with(store)
    tuner = Tuner(plan, runs)
    path = winner_path(plan, output)
    options.check()
    if path:
        check_writable(plan, path)
    with open_store(db) as store:
        supply = tuner.register(store)
        if detach and supply.advance():
            order = {"spec": str(plan.document.path), "runs": runs, "output": str(path)}
            job = hand_to_slurm(store, db, supply.sweep, options, tune=order)
            return _detached_report(plan.name, str(path), job)
        ran = tuner.drive(store, supply, options)
        contrast = tuner.test(store)
        counts = queries.counts(store, supply.sweep)
    return _conclude(tuner, contrast, path, ran, failed=counts["failed"] + counts["timeout"])


def _conclude(
    tuner: "Tuner", contrast: "Contrast", path: Path | None, ran: int, failed: int
) -> TuneReport:
    """Choose between the races' best and the defaults, write the winner to `path`, and report."""
    candidates = tuner.candidates
    best, defaults = tuner.contenders
    _warn_of_stand_ins(tuner)
    winner = best if contrast.candidate_leads else defaults
    search = candidates.search_of(winner)
    if path:
        write_winner(tuner.plan, search.group, search.tuned, candidates.setting(winner), path)
    return TuneReport(
        name=tuner.plan.name,
        winner=candidates.tuned_values(winner),
        solver=search.group.label,
        defaults=candidates.tuned_values(defaults),
        defaults_solver=candidates.search_of(defaults).group.label,
        candidate=candidates.tuned_values(best),
        file=str(path) if path else None,
        runs=len(tuner.scores),
        ran=ran,
        failed=failed,
        candidates=len({trial.config for trial in tuner.scores}),
        held_out=tuner.held_out_names,
        measure=contrast.measure,
        improvement=contrast.improvement,
        low=contrast.low,
        high=contrast.high,
        interval_over=contrast.interval_over,
        left_out=contrast.left_out,
        wins=contrast.wins,
        ties=contrast.ties,
        losses=contrast.losses,
        beats_defaults=contrast.beats_defaults,
    )


def _warn_of_stand_ins(tuner: "Tuner") -> None:
    """Say so if what the report calls the defaults are not the solver's own."""
    defaults = tuner.contenders.defaults
    search = tuner.candidates.search_of(defaults)
    if search.defaults_excluded:
        values = tuner.candidates.tuned_values(defaults)
        log.warning("The defaults are excluded, so %s stands in for them.", values)
    elif search.without_default:
        names = ", ".join(search.without_default)
        log.warning("%s: no default, so the middle of the range stands in.", names)


def _detached_report(name: str, file: str, job: str) -> TuneReport:
    return TuneReport(
        name=name,
        file=file,
        job=job,
        winner={},
        defaults={},
        runs=0,
        ran=0,
        failed=0,
        candidates=0,
        held_out=[],
        improvement=None,
        low=None,
        high=None,
        interval_over="",
        wins=0,
        ties=0,
        losses=0,
    )
