"""Nurse rostering by the rules of Curtois and Qu's benchmark instances.

A solution has a row per employee, holding each day's shift by name, or "" for a day off.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from algorithms.core.problem import Score
from algorithms.core.view import View
from algorithms.discrete.modelling.functions import lookup
from algorithms.discrete.modelling.model import DiscreteProblem, Model


class Shift(NamedTuple):
    minutes: int
    not_before: frozenset[str]
    """The shifts that may not follow it."""


@dataclass
class Employee:
    name: str
    most: dict[str, int]
    max_minutes: int
    min_minutes: int
    max_run: int
    min_run: int
    min_rest: int
    max_weekends: int
    days_off: set[int] = field(default_factory=set)
    requests: list[tuple[int, str, bool, int]] = field(default_factory=list)
    """Day, shift, whether it is wanted or unwanted, and weight."""


class Cover(NamedTuple):
    day: int
    shift: str
    wanted: int
    under: int
    over: int


class Roster(DiscreteProblem):
    def __init__(
        self, days: int, shifts: dict[str, Shift], staff: list[Employee], cover: list[Cover]
    ) -> None:
        super().__init__()
        self.days, self.shifts, self.staff, self.cover = days, shifts, staff, cover
        self.dimension, self._names = days * len(staff), ["", *shifts]

    def model(self) -> Model:
        model, days, code = (
            Model(),
            range(self.days),
            {name: k for k, name in enumerate(self._names)},
        )

        def allowed(e: int, day: int) -> list[int]:
            employee = self.staff[e]
            shifts = [code[name] for name in self.shifts if employee.most.get(name, 1)]
            return [0] if day in employee.days_off else [0, *shifts]

        x = model.variables((len(self.staff), self.days), allowed)
        minutes = [0, *(shift.minutes for shift in self.shifts.values())]
        for row, employee in zip(x, self.staff, strict=True):
            on, who = row > 0, employee.name
            for banned in dict.fromkeys(s.not_before for s in self.shifts.values() if s.not_before):
                first = [0, *(shift.not_before == banned for shift in self.shifts.values())]
                then = [name in banned for name in self._names]
                pairs = (lookup(first, a) + lookup(then, b) <= 1 for a, b in pairwise(row))
                model.add(pairs, name=f"{who}: shift order")
            limited = {name: most for name, most in employee.most.items() if 0 < most < self.days}
            model.add(
                ((row == code[s]).sum() <= most for s, most in limited.items()),
                name=f"{who}: shifts of a type",
            )
            worked: Any = sum(lookup(minutes, shift) for shift in row)
            model.add(
                worked.between(employee.min_minutes, employee.max_minutes), name=f"{who}: minutes"
            )
            most = employee.max_run
            model.add(
                (on[d : d + most + 1].sum() <= most for d in days[: max(0, self.days - most)]),
                name=f"{who}: long run",
            )
            for state, least, rule in (
                (on, employee.min_run, "short run"),
                (1 - on, employee.min_rest, "short rest"),
            ):
                for n in range(1, min(least, self.days)):
                    short = (
                        state[d : d + n].sum() - state[d - 1] - state[d + n] < n for d in days[1:-n]
                    )
                    model.add(short, name=f"{who}: {rule}")
            weekends = sum(on[d] | on[min(d + 1, self.days - 1)] for d in days[5::7])
            model.add(weekends <= employee.max_weekends, name=f"{who}: weekends")
        for day, shift, wanted, under, over in self.cover:
            model.add(
                (x[:, day] == code[shift]).sum() == wanted,
                weight=(under, over),
                name=f"cover on day {day}",
            )
        model.minimise(
            sum(
                weight * (~(row[day] == code[shift]) if wanted else row[day] == code[shift])
                for row, employee in zip(x, self.staff, strict=True)
                for day, shift, wanted, weight in employee.requests
            )
        )
        return model

    def solution_of(self, values: Sequence[float]) -> list[list[str]]:
        names = [self._names[int(value)] for value in values]
        return [names[start : start + self.days] for start in range(0, len(names), self.days)]

    def values_of(self, solution: Any) -> list[int]:
        return [self._names.index(name) for row in solution for name in row]

    def encode(self, solution: Any) -> list[list[str]]:
        return [list(row) for row in solution]

    def score(self, solution: Any) -> Score:
        if len(solution) != len(self.staff) or any(
            len(r) != self.days or set(r) - {*self._names} for r in solution
        ):
            raise ValueError(
                f"a roster has {len(self.staff)} rows of {self.days} shifts from {self._names}"
            )
        staffed = Counter((day, shift) for row in solution for day, shift in enumerate(row))
        cost = violation = 0
        for day, shift, wanted, under, over in self.cover:
            cost += under * max(0, wanted - staffed[day, shift]) + over * max(
                0, staffed[day, shift] - wanted
            )
        for row, employee in zip(solution, self.staff, strict=True):
            cost += sum(
                weight
                for day, shift, wanted, weight in employee.requests
                if (row[day] == shift) != wanted
            )
            violation += self._breaches(row, employee)
        return Score(cost, violation)

    def _breaches(self, row: list[str], employee: Employee) -> int:
        minutes = sum(self.shifts[shift].minutes for shift in row if shift)
        total = max(0, employee.min_minutes - minutes) + max(0, minutes - employee.max_minutes)
        total += sum(bool(row[day]) for day in employee.days_off)
        total += sum(bool(a) and b in self.shifts[a].not_before for a, b in pairwise(row))
        total += sum(max(0, row.count(shift) - most) for shift, most in employee.most.items())
        total += max(
            0, sum(any(row[d : d + 2]) for d in range(5, self.days, 7)) - employee.max_weekends
        )
        stretches = [(working, len(list(days))) for working, days in groupby(row, bool)]
        total += sum(max(0, n - employee.max_run) for working, n in stretches if working)
        # The first and last stretch may go on beyond the horizon, so they are never too short.
        return total + sum(
            n < (employee.min_run if working else employee.min_rest)
            for working, n in stretches[1:-1]
        )

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        days = ["MTWTFSS"[day % 7] for day in range(self.days)]
        return View(grid=solution, rows=[employee.name for employee in self.staff], columns=days)
