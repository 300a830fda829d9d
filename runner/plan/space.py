"""The parameter settings that one entry of a sweep file stands for: a grid, times samples."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice, product
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import Parameter, Parameters
from runner.plan.conditions import Conditions
from runner.plan.document import Document, Key
from runner.plan.files import find_files, read_solution
from runner.plan.spec import GridKeys, Range, Sampling, split_keys, validated
from storage.records import to_json

Setting = dict[str, Any]


class Space:
    """Values are checked axis by axis, so the settings themselves can be streamed."""

    def __init__(
        self,
        parameters: Parameters,
        given: Mapping[str, Any],
        sampling: Sampling | None,
        document: Document,
        place: tuple[Key, ...],
        searched: bool = False,
    ) -> None:
        """A space that is `searched`, not enumerated, may have ranges without sampling."""
        self.axes: dict[str, list[Any]] = {}
        self.sampling = None if searched else sampling
        self._takes_ranges = searched or bool(sampling)
        self.ranges: dict[str, tuple[Parameter, Range]] = {}
        self._folder = document.folder
        with document.at(*place):
            keys, given = split_keys(GridKeys, given, parameters.accepts)
        for key, value in given.items():
            with document.at(*place, key):
                self._add(parameters.find(key), value)
        with document.at(*place):
            self.defaults = parameters.defaults([*self.axes, *self.ranges])
            self.conditions = Conditions(keys, parameters, given)
            if sampling and not self.ranges:
                raise InputError("sampling needs a range without num, such as { log = [0.1, 10] }")
        self.ranges = dict(sorted(self.ranges.items()))  # reordering keys must not move points

    @property
    def sizes(self) -> dict[str, int]:
        sizes = {name: len(values) for name, values in self.axes.items() if len(values) > 1}
        return sizes | ({"samples": self.sampling.count} if self.sampling else {})

    @property
    def size(self) -> int:
        return math.prod(self.sizes.values())

    def fingerprint(self) -> Any:
        ranges = {name: span.model_dump() for name, (_, span) in self.ranges.items()}
        sampling = self.sampling and self.sampling.model_dump()
        return [self.defaults, self.axes, ranges, sampling, *(self.conditions.key or ())]

    def __iter__(self) -> Iterator[Setting]:
        """The settings that are to be run. Cells that `only_if` makes alike come once."""
        if not self.conditions.key:
            return self._cells()
        return (s for s in self._resolved() if not self.conditions.excludes(s))

    @cached_property
    def counts(self) -> tuple[int, int]:
        """How many settings are to be run, and how many are excluded."""
        if not self.conditions.key:
            return self.size, 0
        excluded = list(map(self.conditions.excludes, self._resolved()))
        return len(excluded) - sum(excluded), sum(excluded)

    def _resolved(self) -> Iterator[Setting]:
        seen: set[str] = set()
        for setting in map(self.conditions.resolved, self._cells()):
            if (text := to_json(setting)) not in seen:
                seen.add(text)
                yield setting

    def _cells(self) -> Iterator[Setting]:
        for sample in self._samples():
            for values in product(*self.axes.values()):
                yield self.defaults | sample | dict(zip(self.axes, values, strict=True))

    def probes(self) -> Iterator[Setting]:
        """A few settings that between them show every word and the ends of every axis."""
        first = next(self._cells())
        others = (
            first | {name: value}
            for name, values in self.axes.items()
            for value in values[1:-1][:20] + values[1:][-1:]
        )
        settings = map(self.conditions.resolved, [first, *others])
        yield from (setting for setting in settings if not self.conditions.excludes(setting))
        yield from islice(self, 1 if self.conditions.key else 0)

    def _add(self, parameter: Parameter, value: Any) -> None:
        if parameter.name in self.axes or parameter.name in self.ranges:
            raise InputError(f"{parameter.name} is given twice")
        if isinstance(value, dict) and [str(key).lower() for key in value] == ["value"]:
            values = list(value.values())
        elif parameter.takes_solution:
            values = self._solutions(value)
        elif isinstance(value, dict):
            span = validated(Range, value)
            if span.num is None:
                if not self._takes_ranges:
                    raise InputError(
                        "a range needs num = N for a grid, or the entry needs sampling; or use runner tune"
                    )
                for end in (0.0, 1.0):
                    parameter.check(_at(parameter, span, end))
                self.ranges[parameter.name] = parameter, span
                return
            values = [_at(parameter, span, u) for u in np.linspace(0, 1, span.num).tolist()]
        else:
            values = value if isinstance(value, list) else [value]
        if not values:
            raise InputError("an empty list leaves nothing to run")
        try:
            checked = [parameter.check(value) for value in values]
        except InputError as error:
            if isinstance(value, list) and parameter.type_name in ("list", "tuple"):
                raise InputError(f"{error}. Write one list as {{ value = [...] }}.") from None
            raise
        self.axes[parameter.name] = list({to_json(value): value for value in checked}.values())

    def _solutions(self, value: Any) -> list[Any]:
        """A list of numbers is one solution. Lists of those, and of files, are axes."""
        if isinstance(value, str):
            return [read_solution(path) for path in find_files(value, self._folder)]
        if isinstance(value, list) and not all(isinstance(item, int | float) for item in value):
            return [
                s
                for item in value
                for s in (self._solutions(item) if isinstance(item, str) else [item])
            ]
        return [value]

    def _samples(self) -> Iterator[Setting]:
        if not self.sampling:
            yield self.sample_at([0.5] * len(self.ranges))
            return
        count, dimension = self.sampling.count, len(self.ranges)
        rng = np.random.default_rng(self.sampling.seed)
        if self.sampling.method == "random":
            points = rng.random((count, dimension))
        else:
            from scipy.stats import qmc

            points = qmc.Sobol(dimension, rng=rng).random_base2((count - 1).bit_length())[:count]
        for point in points:
            yield self.sample_at(point.tolist())

    def sample_at(self, point: list[float]) -> Setting:
        """The ranges' values at a point of the unit cube."""
        return {
            name: parameter.check(_at(parameter, span, u, sampled=True))
            for (name, (parameter, span)), u in zip(self.ranges.items(), point, strict=True)
        }


def _at(parameter: Parameter, span: Range, u: float, sampled: bool = False) -> float:
    low, high = span.ends
    if parameter.integral and sampled:  # or the two ends would come up half as often
        low, high = math.ceil(low) - 0.4999, math.floor(high) + 0.4999
    if u in (0, 1):
        value = high if u else low
    else:
        value = low * (high / low) ** u if span.log else low + (high - low) * u
        # The last digits differ between maths libraries, and they are part of a run's identity.
        value = float(f"{value:.12g}") if span.log or abs(value) > 1e-13 * (high - low) else 0.0
    return round(value) if parameter.integral else value
