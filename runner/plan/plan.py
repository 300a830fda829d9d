"""A checked sweep, from which its runs are generated on demand and never all held at once.

A configuration is a solver with one value for each of its parameters. A run is a configuration on
a problem, with a seed and that problem's budget. Each of these has a key that depends on its content
alone, which is how a sweep finds the runs that the store has already.
"""

import json
import logging
import weakref
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cached_property

from algorithms import InputError
from runner.identity.definitions import short_key
from runner.identity.provenance import git_commit
from runner.plan.assets import Assets
from runner.plan.budgets import limits_for
from runner.plan.own_code.entry_code import EntryCode
from runner.plan.own_code.inspection import Inspector
from runner.plan.problems.distinct import make_names_distinct, without_repeats
from runner.plan.problems.group import ProblemGroup
from runner.plan.solvers.group import SolverGroup
from runner.plan.stored_versions import reconciled
from runner.plan.sweep_file.document import Document, SpecLike
from runner.plan.sweep_file.spec import read_spec
from runner.threads import process_state
from runner.usercode.code import refuse_if_importing
from storage.records import ConfigRecord, Contents, PlannedRun, ProblemRecord, SweepRecord, to_json
from storage.store import Store

log = logging.getLogger("runner")

MAX_RUNS = 50_000_000
MAX_PROBLEMS = 100_000
MAX_CONFIGURATIONS = 5_000_000
_MAX_CONFIGURATIONS_IN_MEMORY = 100_000
"""Up to this many configurations may be listed once for all problems. More are made anew for
each."""


class Plan:
    """A sweep's problems, solvers and runs.

    Making one reads and checks everything that the sweep needs, and writes nothing. A mistake
    raises InputError with its place in the file.

    Args:
        spec: A sweep file, the same structure as a dictionary, or a document read from either.
        tuning: Whether a tuning will choose the configurations. Ranges then need no `sampling`,
            and a grid may be of any size.

    Attributes:
        document: The sweep as the user wrote it.
        spec: Its checked structure.
        name: The sweep's name.
        seeds: The seeds, in order.
        solvers: A group of configurations for each solver entry.
        problems: The problems, each once.
        budgets: The limits of a run as JSON, by the key of its problem.
        assets: The files and code that the problems and solvers refer to.
    """

    def __init__(self, spec: SpecLike | Document, tuning: bool = False) -> None:
        refuse_if_importing()
        with process_state:
            self.document = spec if isinstance(spec, Document) else Document.of(spec)
            self._folder = self.document.folder.absolute()
            self.spec = read_spec(self.document)
            self.name = self.spec.name or (
                self.document.path.stem if self.document.path else "sweep"
            )
            self.seeds = _seeds(self.spec.seeds)
            self.assets = Assets()
            with closing(Inspector(self.assets)) as inspector:
                self.solvers = self._solver_groups(inspector, tuning)
                self._problem_groups = self._unloaded_problems(inspector)
                self._check_size(tuning)
                self.problems = self._load_problems()
                self.budgets = self._budgets()
                if not tuning and not self.size:
                    with self.document.at("solvers"):
                        raise InputError("exclude leaves nothing to run")
        weakref.finalize(self, inspector.close)  # checking more values may start a process again

    def reconcile_with(self, store: Store) -> None:
        """Give new keys to what the store has under these keys, but with other features or libraries.

        Call it before anything asks for the plan's runs.
        """
        solvers = reconciled(store, [group.record for group in self.solvers], "libraries")
        for group, record in zip(self.solvers, solvers, strict=True):
            group.record = record
        has_own_problem = any("code" in json.loads(problem.definition) for problem in self.problems)
        features_matter = has_own_problem or any(group.may_read_features for group in self.solvers)
        self.problems = reconciled(store, self.problems, "listed", features_matter)
        keys = [problem.key for problem in self.problems]
        self.budgets = dict(zip(keys, self.budgets.values(), strict=True))

    @cached_property
    def configurations(self) -> int:
        """The number of distinct configurations."""
        if self._may_repeat:
            return sum(1 for _ in self.configs())
        return self._configurations_with_repeats

    @cached_property
    def size(self) -> int:
        """The number of runs."""
        if self._excludes_by_problem:
            return sum(1 for _ in self._problem_config_keys()) * len(self.seeds)
        return len(self.problems) * self.configurations * len(self.seeds)

    @property
    def excluded(self) -> int:
        """The number of cells that `exclude` leaves out of grids.

        A cell that is left out because of a problem's features counts once for each such problem.
        """
        problems = sum(group.excluded for group in self._problem_groups)
        configurations = sum(group.space.counts.excluded for group in self.solvers)
        by_features = len(self.problems) * self.configurations - self.size // len(self.seeds)
        return problems + configurations + by_features

    def configs(self, problem: ProblemRecord | None = None) -> Iterator[ConfigRecord]:
        """Yield each configuration once, under the first label that asks for it.

        With a `problem`, those that are excluded on it are left out.
        """
        seen: set[str] = set()
        for group in self.solvers:
            for config in group.configs(problem):
                if config.key not in seen:
                    if self._may_repeat:  # otherwise there is no need to hold millions of keys
                        seen.add(config.key)
                    yield config

    def runs(self) -> Iterator[PlannedRun]:
        """Yield all the runs, problem by problem so that a worker seldom changes instance."""
        for problem, config in self._problem_config_keys():
            yield from self.runs_of(problem, config, self.seeds)

    def runs_of(self, problem: str, config: str, seeds: Sequence[int]) -> Iterator[PlannedRun]:
        """Yield a run for each seed. `problem` and `config` are keys."""
        budget = self.budgets[problem]
        stem = short_key(problem + config + budget)
        return (PlannedRun(f"{stem}-{seed}", problem, config, budget, seed) for seed in seeds)

    @cached_property
    def record(self) -> SweepRecord:
        """The sweep as it is stored, with a digest that changes whenever its set of runs may."""
        solvers = [
            (group.record.key, group.name, group.label, group.space.fingerprint())
            for group in self.solvers
        ]
        decisive: list[object] = [self.budgets, solvers, self.spec.seeds]
        if self._excludes_by_problem:
            decisive += [problem.features for problem in self.problems]
        return SweepRecord(
            name=self.name,
            spec=self.document.text,
            plan=short_key(to_json(decisive)),
            budget=self.spec.budget.model_dump_json(exclude_none=True),
            resources=self.spec.resources.model_dump_json(),
            git_commit=git_commit(self._folder),
        )

    def contents(self) -> Contents:
        """Return all that goes into the store with the sweep. It can be read only once."""
        solvers = [group.record for group in self.solvers]
        return Contents(self.assets, self.problems, solvers, self.configs(), self.runs())

    def warn_of_repeats(self) -> None:
        """Log a warning if the sweep asks for any configuration more than once."""
        if repeats := self._configurations_with_repeats - self.configurations:
            log.warning(
                "%d configuration(s) repeat earlier ones; each runs once, under its first label.",
                repeats,
            )

    @property
    def _configurations_with_repeats(self) -> int:
        return sum(group.space.counts.kept for group in self.solvers)

    @cached_property
    def _may_repeat(self) -> bool:
        """Whether two entries have one solver, or two samples could round to one setting."""
        keys = {group.record.key for group in self.solvers}
        return len(keys) < len(self.solvers) or any(group.space.sampling for group in self.solvers)

    @property
    def _excludes_by_problem(self) -> bool:
        """Whether problems may differ in their configurations, as `exclude` uses their features."""
        return any(group.space.conditions.by_problem for group in self.solvers)

    def _problem_config_keys(self) -> Iterator[tuple[str, str]]:
        """Yield the keys of each problem with each configuration that runs on it."""
        for_all_problems = None
        if self.configurations <= _MAX_CONFIGURATIONS_IN_MEMORY and not self._excludes_by_problem:
            for_all_problems = list(self.configs())
        for problem in self.problems:
            for config in for_all_problems or self.configs(problem):
                yield problem.key, config.key

    # The steps of making a plan, in order.

    def _solver_groups(self, inspector: Inspector, tuning: bool) -> list[SolverGroup]:
        groups = []
        for index, entry in enumerate(self.spec.solvers):
            code = EntryCode(self.document.folder, inspector, entry.parameters)
            groups.append(SolverGroup(entry, index, self.document, code, tuning))
        _number_shared_labels(groups)
        return groups

    def _unloaded_problems(self, inspector: Inspector) -> list[ProblemGroup]:
        groups = []
        for index, entry in enumerate(self.spec.problems):
            code = EntryCode(self.document.folder, inspector, entry.parameters)
            groups.append(ProblemGroup(entry, index, self.document, code))
        return groups

    def _check_size(self, tuning: bool) -> None:
        """Refuse a sweep that is too large, before any problem is built or any grid is gone through."""
        problems = sum(group.size for group in self._problem_groups)
        configurations = 1 if tuning else sum(group.space.size for group in self.solvers)
        seeds = len(self.seeds)
        runs = problems * configurations * seeds
        if runs <= MAX_RUNS and problems <= MAX_PROBLEMS and configurations <= MAX_CONFIGURATIONS:
            return
        with self.document.at():
            raise InputError(
                f"this is {runs:,} runs: {problems:,} problems x {configurations:,} configurations"
                f"{_axes_in_brackets(self.solvers)} x {seeds:,} seeds. The limits are "
                f"{MAX_RUNS:,} runs, {MAX_PROBLEMS:,} problems and {MAX_CONFIGURATIONS:,} "
                "configurations. Shorten an axis, or use sampling."
            )

    def _load_problems(self) -> list[ProblemRecord]:
        problems = without_repeats(
            problem for group in self._problem_groups for problem in group.load(self.solvers)
        )
        with self.document.at("problems"):
            if not problems:
                raise InputError("exclude leaves no problem")
            make_names_distinct(problems)
        return [problem.record() for problem in problems]

    def _budgets(self) -> dict[str, str]:
        """Check that the [budget] table gives each solver what it needs, and work it out."""
        limits = self.spec.budget.limits()
        with self.document.at("budget"):
            for group in self.solvers:
                for key in ("evaluations", "seconds"):
                    if key in group.placeholders and key not in limits:
                        raise InputError(f"{group.label}'s command uses {{{key}}}, so give {key}")
            endless = [group.name for group in self.solvers if group.endless]
            if endless and not limits:
                raise InputError(
                    f"{endless[0]} never stops by itself. Give evaluations or seconds."
                )
            return {problem.key: limits_for(self.spec.budget, problem) for problem in self.problems}


def _seeds(given: int | list[int]) -> Sequence[int]:
    return range(given) if isinstance(given, int) else sorted(set(given))


def _number_shared_labels(groups: list[SolverGroup]) -> None:
    """Add " #2" and so on where different lambdas or closures would go by one name."""
    keys_by_label: defaultdict[str, list[str]] = defaultdict(list)
    for group in groups:
        if group.is_labelled or not group.is_python_object:
            continue
        keys = keys_by_label[group.label]
        if group.record.key not in keys:
            keys.append(group.record.key)
        number = keys.index(group.record.key) + 1
        if number > 1:
            group.label += f" #{number}"


def _axes_in_brackets(groups: list[SolverGroup]) -> str:
    """Return words such as " (snr: 3 mu_max x 2 noise_samples)", or none if nothing varies."""
    entries = []
    for group in groups:
        if axes := [f"{size:,} {name}" for name, size in group.space.sizes.items()]:
            entries.append(f"{group.label}: {' x '.join(axes)}")
    return f" ({'; '.join(entries)})" if entries else ""
