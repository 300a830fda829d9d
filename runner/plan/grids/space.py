"""The settings that one entry of a sweep file stands for.

A setting gives each parameter one value. An axis is a parameter with a list of values, which may be
a list of one. A range is a parameter with two ends, from between which samples are drawn. The
entry's grid has a cell for every sample with every combination of the axes' values. Its settings are
the cells that are left after `only_if` and `exclude`.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice, product
from typing import Any, NamedTuple

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Parameter, Parameters
from runner.plan.grids.conditions import Conditions, Setting
from runner.plan.grids.ranges import ParameterRange, sample_positions
from runner.plan.grids.solutions import solutions_in
from runner.plan.sweep_file.document import Document
from runner.plan.sweep_file.lines import Key
from runner.plan.sweep_file.spec import GridKeys, Range, Sampling
from runner.plan.sweep_file.tables import split_keys, validated
from storage.records import to_json

_MOST_INNER_PROBES = 20
"""How many of a parameter's values are checked in advance, beside its first and its last."""


class Counts(NamedTuple):
    """How many of an entry's settings are to be run, and how many `exclude` leaves out."""

    kept: int
    excluded: int


class Space:
    """An entry's settings, which iterating yields one by one.

    Values are checked axis by axis when the space is made, so a grid need never be held in memory.

    Args:
        parameters: The parameters of the entry's solver or problem.
        given: The entry's values for them, with any `exclude` and `only_if`.
        sampling: How the ranges are sampled.
        document: The sweep file.
        place: The keys that lead to the entry in that file.
        tuning: Whether a tuning will search the ranges, in which case `sampling` is not used.

    Attributes:
        axes: The checked values of each axis, without repeats.
        ranges: The ranges, in order of their names.
        defaults: The values of the parameters that the entry does not set.
        sampling: As given, but None in a tuning.
        conditions: The entry's `exclude` and `only_if`.
    """

    def __init__(
        self,
        parameters: Parameters,
        given: Mapping[str, Any],
        sampling: Sampling | None,
        document: Document,
        place: tuple[Key, ...],
        tuning: bool = False,
    ) -> None:
        self.axes: dict[str, list[Any]] = {}
        self.ranges: dict[str, ParameterRange] = {}
        self.sampling = None if tuning else sampling
        self._takes_ranges = tuning or sampling is not None
        self._folder = document.folder
        with document.at(*place):
            grid_keys, given = split_keys(GridKeys, given, parameters.accepts)
        for key, value in given.items():
            with document.at(*place, key):
                self._add(parameters.find(key), value)
        with document.at(*place):
            self.defaults = parameters.defaults([*self.axes, *self.ranges])
            self.conditions = Conditions(grid_keys, parameters, given)
            if sampling and not self.ranges:
                raise InputError("sampling needs a range without num, such as { log = [0.1, 10] }")
        self.ranges = dict(sorted(self.ranges.items()))  # reordering keys must not move samples

    def __iter__(self) -> Iterator[Setting]:
        """Yield the settings that are to be run. Cells that `only_if` makes alike come once."""
        if self.conditions.is_empty:
            return self._cells()
        return (cell for cell in self._distinct_cells() if not self.conditions.excludes(cell))

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis that has several values, and the number of any "samples"."""
        sizes = {name: len(values) for name, values in self.axes.items() if len(values) > 1}
        if self.sampling:
            sizes["samples"] = self.sampling.count
        return sizes

    @property
    def size(self) -> int:
        """The number of cells in the whole grid, which is known without going through them."""
        return math.prod(self.sizes.values())

    @cached_property
    def counts(self) -> Counts:
        """The numbers of settings that are kept and excluded, whatever the problem."""
        if self.conditions.is_empty:
            return Counts(kept=self.size, excluded=0)
        is_excluded = [self.conditions.excludes(cell) for cell in self._distinct_cells()]
        return Counts(kept=is_excluded.count(False), excluded=is_excluded.count(True))

    def fingerprint(self) -> list[Any]:
        """Return JSON data that stays the same as long as the settings do."""
        ranges = {name: span.table.model_dump() for name, span in self.ranges.items()}
        sampling = self.sampling.model_dump() if self.sampling else None
        parts: list[Any] = [self.defaults, self.axes, ranges, sampling]
        if not self.conditions.is_empty:
            parts += [self.conditions.keys.exclude, self.conditions.keys.only_if]
        return parts

    def probes(self) -> Iterator[Setting]:
        """Yield a few settings with which to check that a solver takes a problem.

        They are the first cell, and that cell with one axis changed to each of its other values. Of a
        long axis, only the first few and the last are used.
        """
        first = next(self._cells())
        cells = [first]
        for name, values in self.axes.items():
            if len(values) > 1:
                inner = values[1:-1][:_MOST_INNER_PROBES]
                cells += [first | {name: value} for value in [*inner, values[-1]]]
        for cell in cells:
            setting = self.conditions.with_inactive_reset(cell)
            if not self.conditions.excludes(setting):
                yield setting
        if not self.conditions.is_empty:  # all of those may have been excluded
            yield from islice(self, 1)

    def sample_at(self, positions: list[float]) -> Setting:
        """Return the values of the ranges at these positions, one from 0 to 1 for each range."""
        return {
            name: span.sample_at(position)
            for (name, span), position in zip(self.ranges.items(), positions, strict=True)
        }

    def _samples(self) -> Iterator[Setting]:
        if not self.sampling:  # there are no ranges, unless this is a tuning
            yield self.sample_at([0.5] * len(self.ranges))
            return
        for positions in sample_positions(self.sampling, len(self.ranges)):
            yield self.sample_at(positions.tolist())

    def _cells(self) -> Iterator[Setting]:
        for sample in self._samples():
            for values in product(*self.axes.values()):
                yield self.defaults | sample | dict(zip(self.axes, values, strict=True))

    def _distinct_cells(self) -> Iterator[Setting]:
        """Yield the cells as `only_if` leaves them, each once."""
        seen: set[str] = set()
        for cell in self._cells():
            setting = self.conditions.with_inactive_reset(cell)
            text = to_json(setting)
            if text not in seen:
                seen.add(text)
                yield setting

    def _add(self, parameter: Parameter, written: Any) -> None:
        """Add the axis or the range that the entry has `written` for a parameter."""
        if parameter.name in self.axes or parameter.name in self.ranges:
            raise InputError(f"{parameter.name} is given twice")
        if is_single_value(written):
            values = list(written.values())
        elif parameter.takes_solution:
            values = solutions_in(written, self._folder)
        elif isinstance(written, dict):
            span = ParameterRange(parameter, validated(Range, written))
            if span.table.num is None:
                self._add_range(span)
                return
            values = span.evenly_spaced(span.table.num)
        else:
            values = written if isinstance(written, list) else [written]
        self.axes[parameter.name] = _checked_axis(parameter, values, written)

    def _add_range(self, span: ParameterRange) -> None:
        if not self._takes_ranges:
            raise InputError(
                "a range needs num = N for a grid, or the entry needs sampling; or use runner tune"
            )
        span.check_ends()
        self.ranges[span.parameter.name] = span


def is_single_value(written: Any) -> bool:
    """Return whether a parameter is written as `{ value = ... }`, which is never an axis or a range."""
    return isinstance(written, Mapping) and [str(key).lower() for key in written] == ["value"]


def _checked_axis(parameter: Parameter, values: list[Any], written: Any) -> list[Any]:
    """Return the values in their stored form, without repeats."""
    if not values:
        raise InputError("an empty list leaves nothing to run")
    try:
        checked = [parameter.check(value) for value in values]
    except InputError as error:
        if isinstance(written, list) and parameter.type_name in ("list", "tuple"):
            raise InputError(f"{error}. Write one list as {{ value = [...] }}.") from None
        raise
    return list({to_json(value): value for value in checked}.values())
