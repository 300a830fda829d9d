"""A checked sweep. Its runs are generated on demand and never all held at once."""

import json
import logging
import weakref
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cached_property

from algorithms import InputError
from runner.identity.definitions import identity, short_key
from runner.identity.provenance import git_commit
from runner.plan.assets import Assets
from runner.plan.budgets import limits_for
from runner.plan.document import Document, SpecLike
from runner.plan.earlier import told_apart
from runner.plan.inspection import Inspector
from runner.plan.own_code import OwnCode
from runner.plan.problems import PlannedProblem, ProblemGroup
from runner.plan.solvers import SolverGroup
from runner.plan.spec import read_spec
from runner.threads import process_state
from runner.usercode.code import refuse_if_importing
from storage.records import ConfigRecord, Contents, ProblemRecord, RunRecord, SweepRecord, to_json
from storage.store import Store

log = logging.getLogger("runner")

MAX_RUNS = 50_000_000
MAX_PROBLEMS = 100_000
MAX_CONFIGURATIONS = 5_000_000


class Plan:
    """Making one reads and checks everything that the sweep needs, and writes nothing."""

    problems: list[ProblemRecord]
    budgets: dict[str, str]
    """By the problems' keys."""

    def __init__(self, spec: SpecLike | Document, tuning: bool = False) -> None:
        """For `tuning`, ranges need no sampling and a grid may be of any size."""
        refuse_if_importing()
        with process_state:
            self.assets = Assets()
            with closing(inspector := Inspector(self.assets)):
                self._read(spec, tuning, inspector)
        weakref.finalize(self, inspector.close)  # a parameter's later values may start one again

    def set_against(self, store: Store) -> None:
        """Give new keys to what the store has under these keys, but with other features or libraries.

        Call it before anything asks for the plan's runs.
        """
        solvers = told_apart(store, [group.record for group in self.solvers], "libraries")
        for group, record in zip(self.solvers, solvers, strict=True):
            group.record = record
        is_own = any("code" in json.loads(problem.definition) for problem in self.problems)
        matters = is_own or any(group.may_read_features for group in self.solvers)
        self.problems = told_apart(store, self.problems, "listed", matters)
        self.budgets = dict(zip((p.key for p in self.problems), self.budgets.values(), strict=True))

    def _read(self, spec: SpecLike | Document, tuning: bool, inspector: Inspector) -> None:
        self.document = document = spec if isinstance(spec, Document) else Document.of(spec)
        self._folder = document.folder.absolute()
        self.spec = read_spec(document)
        self.name = self.spec.name or (document.path.stem if document.path else "sweep")
        seeds = self.spec.seeds
        self.seeds: Sequence[int] = range(seeds) if isinstance(seeds, int) else sorted(set(seeds))
        self.solvers = [
            SolverGroup(entry, i, document, OwnCode(document, inspector, entry.parameters), tuning)
            for i, entry in enumerate(self.spec.solvers)
        ]
        _label_apart(self.solvers)
        groups = [
            ProblemGroup(entry, i, document, OwnCode(document, inspector, entry.parameters))
            for i, entry in enumerate(self.spec.problems)
        ]
        self._tuning = tuning
        with document.at():
            self._check_size(sum(group.size for group in groups))
        self.problems = self._load(groups)
        with document.at("budget"):
            self._check_budget()
            self.budgets = {p.key: limits_for(self.spec.budget, p) for p in self.problems}
        self._by_problem = any(group.space.conditions.by_problem for group in self.solvers)
        self._excluded_problems = sum(group.excluded for group in groups)
        if not tuning and not self.size:
            with document.at("solvers"):
                raise InputError("exclude leaves nothing to run")

    @cached_property
    def configurations(self) -> int:
        if not self._may_repeat:
            return sum(group.space.counts[0] for group in self.solvers)
        return sum(1 for _ in self.configs())

    @cached_property
    def size(self) -> int:
        if not self._by_problem:
            return len(self.problems) * self.configurations * len(self.seeds)
        return sum(1 for _ in self._pairs()) * len(self.seeds)

    @property
    def excluded(self) -> int:
        """The cells of parameter grids that `exclude` leaves out; by problem, where it uses features."""
        by_problem = len(self.problems) * self.configurations - self.size // len(self.seeds)
        return self._excluded_problems + sum(g.space.counts[1] for g in self.solvers) + by_problem

    def configs(self, problem: ProblemRecord | None = None) -> Iterator[ConfigRecord]:
        """Each configuration once, under the first label that asks for it."""
        seen: set[str] = set()
        for group in self.solvers:
            for config in group.configs(problem):
                if config.key not in seen:
                    if self._may_repeat:
                        seen.add(config.key)
                    yield config

    def runs(self) -> Iterator[RunRecord]:
        """Problem by problem, so that a worker seldom changes instance."""
        for problem, config in self._pairs():
            yield from self.runs_of(problem, config, self.seeds)

    def _pairs(self) -> Iterator[tuple[str, str]]:
        few = (
            list(self.configs())
            if self.configurations <= 100_000 and not self._by_problem
            else None
        )
        for problem in self.problems:
            yield from ((problem.key, config.key) for config in few or self.configs(problem))

    def runs_of(self, problem: str, config: str, seeds: Sequence[int]) -> Iterator[RunRecord]:
        budget = self.budgets[problem]
        stem = short_key(problem + config + budget)
        return (RunRecord(f"{stem}-{seed}", problem, config, budget, seed) for seed in seeds)

    @cached_property
    def record(self) -> SweepRecord:
        solvers = [(g.record.key, g.name, g.label, g.space.fingerprint()) for g in self.solvers]
        features = [problem.features for problem in self.problems if self._by_problem]
        fingerprint = short_key(to_json([self.budgets, solvers, self.spec.seeds, *features]))
        budget = self.spec.budget.model_dump_json(exclude_none=True)
        resources = self.spec.resources.model_dump_json()
        commit = git_commit(self._folder)
        return SweepRecord(self.name, self.document.text, fingerprint, budget, resources, commit)

    def contents(self) -> Contents:
        solvers = [group.record for group in self.solvers]
        return Contents(self.assets, self.problems, solvers, self.configs(), self.runs())

    def note_repeats(self) -> None:
        if repeats := sum(group.space.counts[0] for group in self.solvers) - self.configurations:
            log.warning(
                "%d configuration(s) repeat earlier ones; each runs once, under its first label.",
                repeats,
            )

    @cached_property
    def _may_repeat(self) -> bool:
        keys = {group.record.key for group in self.solvers}
        return len(keys) < len(self.solvers) or any(g.space.sampling for g in self.solvers)

    def _check_size(self, problems: int) -> None:
        configurations = 1 if self._tuning else sum(group.space.size for group in self.solvers)
        seeds = self.spec.seeds if isinstance(self.spec.seeds, int) else len(self.seeds)
        runs = problems * configurations * seeds
        if runs <= MAX_RUNS and problems <= MAX_PROBLEMS and configurations <= MAX_CONFIGURATIONS:
            return
        axes = "; ".join(
            f"{group.label}: "
            + " x ".join(f"{n:,} {axis}" for axis, n in group.space.sizes.items())
            for group in self.solvers
            if group.space.sizes
        )
        raise InputError(
            f"this is {runs:,} runs: {problems:,} problems x {configurations:,} configurations"
            f"{f' ({axes})' if axes else ''} x {seeds:,} seeds. The limits are {MAX_RUNS:,} runs, "
            f"{MAX_PROBLEMS:,} problems and {MAX_CONFIGURATIONS:,} configurations. "
            "Shorten an axis, or use sampling."
        )

    def _load(self, groups: list[ProblemGroup]) -> list[ProblemRecord]:
        found: dict[str, PlannedProblem] = {}
        for group in groups:
            for planned in group.load(self.solvers):
                first = found.setdefault(identity(planned.definition), planned)
                if first.name != planned.name:
                    log.warning(
                        "%s is the same problem as %s; it runs once.", planned.name, first.name
                    )
        with self.document.at("problems"):
            if not found:
                raise InputError("exclude leaves no problem")
            _name_apart(list(found.values()))
        return [_record(key, problem) for key, problem in found.items()]

    def _check_budget(self) -> None:
        for group in self.solvers:
            for limit in sorted({"seconds", "evaluations"}.intersection(group.placeholders)):
                if getattr(self.spec.budget, limit) is None:
                    raise InputError(f"{group.label}'s command uses {{{limit}}}, so give {limit}")
        endless = [group.name for group in self.solvers if group.endless]
        if endless and not self.spec.budget.model_dump(exclude_none=True, exclude={"clock"}):
            raise InputError(f"{endless[0]} never stops by itself. Give evaluations or seconds.")


def _record(key: str, problem: PlannedProblem) -> ProblemRecord:
    definition, facts = problem.definition, problem.facts
    return ProblemRecord(
        key,
        definition["kind"],
        facts.sense,
        facts.dimension,
        facts.continuous,
        facts.precision,
        to_json(definition | {"called": problem.name}),
        problem.source,
        problem.name,
        problem.best_known,
        problem.proven,
        facts.absolute_gaps,
        to_json(facts.features),
    )


def _label_apart(groups: list[SolverGroup]) -> None:
    """Different lambdas and closures go by one name."""
    seen: dict[str, list[str]] = {}
    for group in groups:
        if "object" in group.definition.get("code", {}).get("main", ()) and not group.is_labelled:
            keys = seen.setdefault(group.label, [])
            keys += [group.record.key] * (group.record.key not in keys)
            if number := keys.index(group.record.key):
                group.label += f" #{number + 1}"


def _name_apart(problems: list[PlannedProblem]) -> None:
    uses = Counter(problem.name for problem in problems)
    for problem in problems:
        if uses[problem.name] > 1 and problem.path:
            problem.name = f"{problem.path.absolute().parent.name}/{problem.name}"
    name, count = Counter(problem.name for problem in problems).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} different problems are called '{name}'. Give each entry a name.")
