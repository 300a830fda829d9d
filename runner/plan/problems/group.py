"""The problems that one [[problems]] entry stands for.

There is one for each of the entry's files, each instance in that file, and each setting of its
parameters. A group is all of them. Each gets a name for results, and a definition: the JSON that
identifies it, and from which a worker builds it again.

A problem kind is a named way to make problems, such as `tsp`, which reads a file, or `sphere`.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from algorithms import Problem
from algorithms.core.errors import located
from algorithms.core.parameters import literals
from algorithms.registry import KINDS, instance_name, split_extension
from runner.build import ProblemFacts, build_problem, facts_of
from runner.identity.definitions import Definition, identity
from runner.plan.best_known.entry_values import BestKnown, EntryValues
from runner.plan.best_known.known import Known
from runner.plan.grids.conditions import Setting
from runner.plan.own_code.entry_code import EntryCode
from runner.plan.own_code.survey import Survey
from runner.plan.problems.kinds import OWN_CODE, Template, kind_of, make_template
from runner.plan.solvers.group import SolverGroup
from runner.plan.sweep_file.document import Document
from runner.plan.sweep_file.files import find_files
from runner.plan.sweep_file.spec import ProblemEntry
from runner.supervisor.process import Process
from runner.usercode.objects import name_of
from storage.records import ProblemRecord, to_json

log = logging.getLogger("runner")


@dataclass
class PlannedProblem:
    """One problem of a sweep, which has been built and checked.

    Attributes:
        name: Its name in results. The plan lengthens it if another problem has it too.
        path: Its file, if it has one.
        definition: What identifies it and builds it.
        source: The user's code as text, for provenance.
        facts: What building it has shown.
        best_known: The value that its gaps are measured from.
    """

    name: str
    path: Path | None
    definition: Definition
    source: str | None
    facts: ProblemFacts
    best_known: BestKnown

    def record(self) -> ProblemRecord:
        """Return the problem as it is stored."""
        return ProblemRecord(
            key=identity(self.definition),
            kind=self.definition["kind"],
            sense=self.facts.sense,
            dimension=self.facts.dimension,
            continuous=self.facts.continuous,
            slack=self.facts.precision,
            definition=to_json(self.definition | {"called": self.name}),
            source=self.source,
            name=self.name,
            best_known=self.best_known.value,
            proven=self.best_known.proven,
            absolute=self.facts.absolute_gaps,
            features=to_json(self.facts.features),
        )


class ProblemGroup:
    """One entry's problems. Making it checks and counts them, but only `load` builds any.

    Args:
        entry: The entry.
        index: Its place among the sweep's problem entries.
        document: The sweep file.
        code: Collects any code of the user's that the entry names.
    """

    def __init__(
        self, entry: ProblemEntry, index: int, document: Document, code: EntryCode
    ) -> None:
        self._entry = entry
        self._place = ("problems", index)
        self._document = document
        self._code = code
        files: list[Path] = []
        with document.at(*self._place, "file"):
            for pattern in entry.file or ():
                files += find_files(pattern, document.folder)
        self._templates = self._template_by_file(list(dict.fromkeys(files)))
        with document.at(*self._place, "best_known"):
            self._known_values = EntryValues(entry.best_known, document.folder, files)

    @property
    def size(self) -> int:
        """The number of problems before `exclude`, counting a file of several instances as one."""
        return sum(template.space.size for template in self._templates.values())

    @property
    def excluded(self) -> int:
        """The number of problems that `exclude` leaves out."""
        return sum(template.space.counts.excluded for template in self._templates.values())

    def load(self, solvers: Sequence[SolverGroup]) -> Iterator[PlannedProblem]:
        """Build and yield each problem. Raises InputError unless all the `solvers` take it."""
        survey = Survey(self._code, [group.module for group in solvers if group.module])
        for path, template in self._templates.items():
            of_file = dict(template.definition)
            if path:
                with self._document.at(*self._place):
                    of_file["file"] = self._code.assets.add_file(path)
                of_file["filename"] = path.name
            for setting, ending in self._settings(path, of_file, template):
                name = self._name(path, ending, template, setting)
                with self._document.at(*self._place, "best_known"):
                    row = self._known_values.rows.find(
                        name, path, ending, template.has_unknown_format
                    )
                table_features = dict(row.features) if row else {}
                definition = of_file | {"params": setting, "called": name, "listed": table_features}
                yield self._build_and_check(path, definition, row, survey, solvers)

    def _template_by_file(self, files: list[Path]) -> dict[Path | None, Template]:
        """Return each file's template. An entry without files has one, under None."""
        paths: Sequence[Path | None] = files or [None]
        kinds = {path: kind_of(self._entry, path, self._document, self._place) for path in paths}
        templates = {
            kind: make_template(self._entry, kind, self._code, self._document, self._place)
            for kind in dict.fromkeys(kinds.values())
        }
        return {path: templates[kind] for path, kind in kinds.items()}

    def _settings(
        self, path: Path | None, of_file: Definition, template: Template
    ) -> Iterator[tuple[Setting, str]]:
        """Yield each setting, and the ending that it adds to the file's stem in a name.

        In a file that holds several instances, each is a setting, with an ending such as "-2".
        """
        instances = None
        if path and (kind := KINDS.get(of_file["kind"])):
            with self._document.at(*self._place), located(path):
                instances = kind.instances(self._code.assets.fetch(of_file["file"]))
        for setting in template.space:
            if instances is None:
                yield setting, ""
            elif "instance" in template.space.axes:
                yield setting, f"-{setting['instance']}"
            else:
                for number in range(1, instances + 1):
                    yield setting | {"instance": number}, f"-{number}"

    def _build_and_check(
        self,
        path: Path | None,
        definition: Definition,
        row: Known | None,
        survey: Survey,
        solvers: Sequence[SolverGroup],
    ) -> PlannedProblem:
        """Build one problem, whose `row` is that among the best known values, and check it."""
        name = definition["called"]
        is_own = "code" in definition
        problem: Problem | Process
        with ExitStack() as stack:
            with self._document.at(*self._place), located(path) if path else nullcontext():
                if is_own:
                    build = stack.enter_context(survey.built(definition))
                    definition = build.definition
                    problem = build.process
                    facts = build.facts
                else:
                    problem = build_problem(definition, {}, self._code.assets.fetch)
                    facts = facts_of(problem, definition, self._code.assets.fetch)
            if facts.reading.corrected:
                # Version 0.1 read this file as another problem, whose runs must not be reused.
                definition["reading"] = 2
            for caveat in facts.reading.remarks:
                log.warning("%s: %s.", name, caveat)
            best_known = self._known_values.decide(name, row, facts)
            if best_known.value is not None and facts.caveat:
                log.warning("%s: %s.", name, facts.caveat)
            for group in solvers:
                group.check_fit(definition, facts, problem)
        source = self._code.listing() if is_own else None
        return PlannedProblem(name, path, definition, source, facts, best_known)

    def _name(self, path: Path | None, ending: str, template: Template, setting: Setting) -> str:
        """Return a name such as `berlin52`, `gap1-3` or `sphere(dimension=5)`."""
        suffix = KINDS[template.kind].suffix if template.kind in KINDS else ""
        stem = self._stem(path, template) + ending + suffix.format(**setting)
        # A kind's name alone says little, so it gets all given parameters and not just those that vary.
        keys = template.space.sizes if path or self._entry.name else template.space.axes
        shown = []
        for key in sorted(keys):
            is_in_stem = f"{{{key}}}" in suffix or (key == "instance" and ending)
            if key in setting and not is_in_stem:
                shown.append(f"{key}={_as_text(setting[key])}")
        return f"{stem}({','.join(shown)})" if shown else stem

    def _stem(self, path: Path | None, template: Template) -> str:
        given = self._entry.name
        if given and len(self._templates) == 1:
            return given
        if not path:
            return name_of(self._entry.kind) if template.kind == OWN_CODE else template.kind
        stem = split_extension(path)[0] if template.has_unknown_format else instance_name(path)
        return f"{given}/{stem}" if given else stem


def _as_text(value: Any) -> str:
    """Return a parameter's stored value as a name shows it."""
    return value[literals.TAG] if literals.is_literal(value) else to_json(value).strip('"')
