"""Nurse rostering by the rules of Curtois and Qu's benchmark instances.

A solution has a row per employee, holding each day's shift by name, or "" for a day off.
Day 0 is a Monday. The rules on each employee's work are hard. The cost comes from requests that
are not granted, and from shifts with too few or too many staff.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from algorithms.core.problem import Score
from algorithms.core.view import View
from algorithms.discrete.modelling.arrays import Array
from algorithms.discrete.modelling.functions import lookup
from algorithms.discrete.modelling.model import DiscreteProblem, Model

_OFF = 0
"""A variable's value for a day off. The shifts are numbered from 1."""
_FIRST_SATURDAY = 5


class Shift(NamedTuple):
    """A type of shift, such as early or night."""

    minutes: int
    not_before: frozenset[str]
    """The shifts that may not follow it on the next day."""


@dataclass
class Employee:
    """One person's contract and requests. A run is a stretch of working days, and a rest of days off."""

    name: str
    most: dict[str, int]
    """By type of shift: how many of them may be worked."""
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
    """The staff `wanted` on a shift, and the cost of each person `under` and `over` that number."""

    day: int
    shift: str
    wanted: int
    under: int
    over: int


class Roster(DiscreteProblem):
    """An instance: the number of days, the shifts by name, the staff, and the cover that is wanted."""

    def __init__(
        self, days: int, shifts: dict[str, Shift], staff: list[Employee], cover: list[Cover]
    ) -> None:
        super().__init__()
        self.days = days
        self.shifts = shifts
        self.staff = staff
        self.cover = cover
        self.dimension = days * len(staff)
        self._names = ["", *shifts]  # by a variable's value

    def model(self) -> Model:
        """Return a model with a variable for each employee and day, whose value is the shift."""
        model = Model()
        roster = model.variables((len(self.staff), self.days), self._allowed_values)
        for row, employee in zip(roster, self.staff, strict=True):
            works = row > _OFF
            self._add_shift_order(model, row, employee)
            self._add_workload(model, row, employee)
            self._add_runs_and_rests(model, works, employee)
            self._add_weekends(model, works, employee)
        for day, shift, wanted, under, over in self.cover:
            staffed = (roster[:, day] == self._names.index(shift)).sum()
            model.add(staffed == wanted, weight=(under, over), name=f"cover on day {day}")
        refusals = []
        for row, employee in zip(roster, self.staff, strict=True):
            for day, shift, is_wanted, weight in employee.requests:
                has_shift = row[day] == self._names.index(shift)
                refusals.append(weight * (~has_shift if is_wanted else has_shift))
        model.minimise(sum(refusals))
        return model

    def _allowed_values(self, person: int, day: int) -> list[int]:
        employee = self.staff[person]
        if day in employee.days_off:
            return [_OFF]
        numbered = enumerate(self.shifts, 1)
        return [_OFF, *(value for value, name in numbered if employee.most.get(name) != 0)]

    def _add_shift_order(self, model: Model, row: Array, employee: Employee) -> None:
        """Add a constraint for each pair of days and each set of shifts that may not follow some shift."""
        shifts = self.shifts.values()
        for banned in dict.fromkeys(shift.not_before for shift in shifts if shift.not_before):
            bans = [False, *(shift.not_before == banned for shift in shifts)]
            is_banned = [name in banned for name in self._names]
            for today, tomorrow in pairwise(row):
                both = lookup(bans, today) + lookup(is_banned, tomorrow)
                model.add(both <= 1, name=f"{employee.name}: shift order")

    def _add_workload(self, model: Model, row: Array, employee: Employee) -> None:
        for shift, most in employee.most.items():
            if 0 < most < self.days:  # the domains see to a limit of 0
                worked = (row == self._names.index(shift)).sum()
                model.add(worked <= most, name=f"{employee.name}: shifts of a type")
        minutes = [0, *(shift.minutes for shift in self.shifts.values())]
        total: Any = sum(lookup(minutes, shift) for shift in row)
        within_contract = total.between(employee.min_minutes, employee.max_minutes)
        model.add(within_contract, name=f"{employee.name}: minutes")

    def _add_runs_and_rests(self, model: Model, works: Array, employee: Employee) -> None:
        longest = employee.max_run
        for day in range(self.days - longest):
            worked = works[day : day + longest + 1].sum()
            model.add(worked <= longest, name=f"{employee.name}: long run")
        self._forbid_short(model, works, employee.min_run, f"{employee.name}: short run")
        self._forbid_short(model, 1 - works, employee.min_rest, f"{employee.name}: short rest")

    def _forbid_short(self, model: Model, holds: Any, shortest: int, name: str) -> None:
        """Rule out each stretch of under `shortest` days that `holds`, between two days that do not."""
        for length in range(1, min(shortest, self.days)):
            for day in range(1, self.days - length):
                inside = holds[day : day + length].sum()
                model.add(inside - holds[day - 1] - holds[day + length] < length, name=name)

    def _add_weekends(self, model: Model, works: Array, employee: Employee) -> None:
        saturdays = range(_FIRST_SATURDAY, self.days, 7)
        weekends = sum(works[day] | works[min(day + 1, self.days - 1)] for day in saturdays)
        model.add(weekends <= employee.max_weekends, name=f"{employee.name}: weekends")

    def solution_of(self, values: Sequence[float]) -> list[list[str]]:
        """Return the roster that the variables' values stand for."""
        names = [self._names[int(value)] for value in values]
        return [names[start : start + self.days] for start in range(0, len(names), self.days)]

    def values_of(self, solution: Any) -> list[int]:
        """Return the variables' values for a roster, row by row."""
        return [self._names.index(name) for row in solution for name in row]

    def encode(self, solution: Any) -> list[list[str]]:
        """Return a copy of the roster as lists."""
        return [list(row) for row in solution]

    def score(self, solution: Any) -> Score:
        """Return the cost of poor cover and refused requests, and by how much hard rules are broken."""
        if len(solution) != len(self.staff) or not all(map(self._is_row, solution)):
            raise ValueError(
                f"a roster has {len(self.staff)} rows of {self.days} shifts from {self._names}"
            )
        staffed = Counter((day, shift) for row in solution for day, shift in enumerate(row))
        cost = violation = 0
        for day, shift, wanted, under, over in self.cover:
            cost += under * max(0, wanted - staffed[day, shift])
            cost += over * max(0, staffed[day, shift] - wanted)
        for row, employee in zip(solution, self.staff, strict=True):
            for day, shift, is_wanted, weight in employee.requests:
                if (row[day] == shift) != is_wanted:
                    cost += weight
            violation += self._breaches(row, employee)
        return Score(cost, violation)

    def _is_row(self, row: Any) -> bool:
        return len(row) == self.days and set(row) <= set(self._names)

    def _breaches(self, row: list[str], employee: Employee) -> int:
        """Return by how much one employee's row breaks the hard rules, in minutes and counts."""
        minutes = sum(self.shifts[shift].minutes for shift in row if shift)
        weekends = sum(any(row[day : day + 2]) for day in range(_FIRST_SATURDAY, self.days, 7))
        total = max(0, employee.min_minutes - minutes) + max(0, minutes - employee.max_minutes)
        total += max(0, weekends - employee.max_weekends)
        total += sum(1 for day in employee.days_off if row[day])
        total += sum(1 for a, b in pairwise(row) if a and b in self.shifts[a].not_before)
        total += sum(max(0, row.count(shift) - most) for shift, most in employee.most.items())

        stretches = [(working, len(list(days))) for working, days in groupby(row, bool)]
        total += sum(max(0, length - employee.max_run) for working, length in stretches if working)
        # The first and last stretch may go on beyond the horizon, so they are never too short.
        for working, length in stretches[1:-1]:
            if length < (employee.min_run if working else employee.min_rest):
                total += 1
        return total

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        """Return the roster as a grid of employees by days."""
        days = ["MTWTFSS"[day % 7] for day in range(self.days)]
        return View(grid=solution, rows=[employee.name for employee in self.staff], columns=days)
