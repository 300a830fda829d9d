"""Decides the best known value of each problem of one [[problems]] entry.

A number under the entry's `best_known` comes first, then the problem's row in the files named there,
and last the optimum that the problem itself knows.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from algorithms import InputError
from algorithms.registry import split_extension
from runner.build import ProblemFacts
from runner.plan.best_known.formats import SOLUTION_EXTENSIONS, read_table
from runner.plan.best_known.known import Known
from runner.plan.best_known.matching import KnownRows
from runner.plan.sweep_file.files import find_files
from runner.plan.sweep_file.spec import KnownTable

log = logging.getLogger("runner")


class BestKnown(NamedTuple):
    """The value that a problem's gaps are measured from, and whether it is a proven optimum."""

    value: float | None
    proven: bool


class EntryValues:
    """The best known values that one entry gives. Making it reads their files.

    Args:
        given: The entry's `best_known`.
        folder: The folder that paths start from.
        instances: The entry's instance files.

    Attributes:
        rows: All that the files say.
    """

    def __init__(
        self, given: float | str | KnownTable | None, folder: Path, instances: Sequence[Path]
    ) -> None:
        self.rows = KnownRows()
        self._number = given if isinstance(given, float) else None
        self._file: str | None = None
        keys = KnownTable(file=given) if isinstance(given, str) else given
        if isinstance(keys, KnownTable):
            self._file = keys.file
            self._read_named_files(keys, folder)
        elif keys is None:
            self._read_solutions_beside(instances)

    def decide(self, name: str, row: Known | None, facts: ProblemFacts) -> BestKnown:
        """Return the best known value of the problem with this `name`, `row` and `facts`.

        Warns if the files have no value for it that can be used.
        """
        if self._number is not None:
            return BestKnown(self._number, proven=self._number == facts.optimum)
        if row is None:
            if self._file and facts.optimum is None:
                log.warning("%s is not in %s, so its runs will have no gap.", name, self._file)
        elif row.alternatives:
            return BestKnown(self._value_for_metric(name, row, facts.metric), proven=False)
        elif row.sense in ("min", "max") and row.sense != facts.sense:
            log.warning(
                "%s: the value in %s is for sense = %s; ignored.", name, self._file, row.sense
            )
        elif row.value is not None:
            return BestKnown(row.value, row.proven)
        return BestKnown(facts.optimum, proven=facts.optimum is not None)

    def _read_named_files(self, keys: KnownTable, folder: Path) -> None:
        for path in find_files(keys.file, folder):
            is_solution = split_extension(path)[1] in SOLUTION_EXTENSIONS
            self.rows.add(read_table(path, keys), path.absolute().parent if is_solution else None)

    def _read_solutions_beside(self, instances: Sequence[Path]) -> None:
        """CVRPLIB publishes `name.sol` beside each `name.vrp`."""
        for instance in instances:
            if instance.suffix.lower() == ".vrp":
                with suppress(InputError):  # no one asked for it
                    path = instance.with_suffix(".sol")
                    self.rows.add(read_table(path), path.absolute().parent)

    def _value_for_metric(self, name: str, row: Known, metric: str) -> float:
        """TSPLIB lists some instances once for each way of measuring distances."""
        value = row.alternatives.get(f"({metric})")
        if value is None:
            values = ", ".join(f"{each:.15g} {label}" for label, each in row.alternatives.items())
            raise InputError(
                f"{self._file} gives {name} several values: {values}. Set best_known to one."
            )
        return value
