"""Curriculum-based course timetabling, by the rules of track 3 of ITC-2007.

A solution lists each lecture as [course, room, day, period], like the competition's output.
Two lectures may not share a time if they share a room, a teacher or a curriculum. The cost comes
from students without a seat, courses spread over too few days or over several rooms, and lectures
with no other of their curriculum just before or after.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.problem import Score
from algorithms.core.view import View
from algorithms.discrete.modelling.arrays import Array
from algorithms.discrete.modelling.functions import all_different, lookup, minimum
from algorithms.discrete.modelling.model import DiscreteProblem, Model

_DAY_WEIGHT = 5
"""The cost of each day by which a course is spread over too few."""
_ISOLATION_WEIGHT = 2
"""The cost of each lecture with no other of its curriculum beside it."""

_Times = dict[str, list[tuple[int, int]]]
"""By course: the day and period of each of its lectures."""


class Course(NamedTuple):
    """A course, whose `lectures` should fall on at least `min_days` different days."""

    teacher: str
    lectures: int
    min_days: int
    students: int
    unavailable: set[tuple[int, int]]
    """The days and periods at which it cannot be taught."""


class Timetable(DiscreteProblem):
    """An instance. `periods` are those of one day, `rooms` gives seats, and `curricula` courses."""

    def __init__(
        self,
        days: int,
        periods: int,
        courses: dict[str, Course],
        rooms: dict[str, int],
        curricula: dict[str, list[str]],
    ) -> None:
        super().__init__()
        self.days = days
        self.periods = periods
        self.courses = courses
        self.rooms = rooms
        self.curricula = curricula
        # Each lecture's course, in the order of the model's variables.
        self._lectures = [name for name, course in courses.items() for _ in range(course.lectures)]
        self.dimension = len(self._lectures)
        by_curriculum = {f"curriculum {name}": members for name, members in curricula.items()}
        by_teacher = defaultdict(list)
        for name, course in courses.items():
            by_teacher[f"teacher {course.teacher}"].append(name)
        self._clashing = by_curriculum | by_teacher  # groups of courses that cannot share a time

    def model(self) -> Model:
        """Return a model in which a lecture's variable is `time * number of rooms + room`."""
        model = Model()
        lectures = model.variables(self.dimension, self._allowed_values)
        model.add(all_different(lectures), name="one lecture to a room")
        held = {}  # by course: how many of its lectures are at each time
        unseated = []
        first = 0
        for name, course in self.courses.items():
            own = lectures[first : first + course.lectures]
            first += course.lectures
            time = own // len(self.rooms)
            room = own % len(self.rooms)
            held[name] = np.array([sum(time == t) for t in range(self._times)])
            self._add_spread(model, course, held[name], room)
            shortfall = [max(0, course.students - seats) for seats in self.rooms.values()]
            unseated += [lookup(shortfall, one_room) for one_room in room]
        for group, members in self._clashing.items():
            for t in range(self._times):
                model.add(sum(held[name][t] for name in members) <= 1, name=f"clash of {group}")
        for members in self.curricula.values():
            nothing = np.zeros(self._times, object)
            self._add_compactness(model, sum((held[name] for name in members), nothing))
        model.minimise(sum(unseated))
        return model

    @property
    def _times(self) -> int:
        """The number of times in the week. A time is `day * periods + period`."""
        return self.days * self.periods

    def _allowed_values(self, lecture: int) -> list[int]:
        unavailable = self.courses[self._lectures[lecture]].unavailable
        times = [t for t in range(self._times) if divmod(t, self.periods) not in unavailable]
        rooms = len(self.rooms)
        return [time * rooms + room for time in times for room in range(rooms)]

    def _add_spread(self, model: Model, course: Course, held: Any, room: Array) -> None:
        """Add the costs of using too few days and too many rooms. `held` counts lectures by time."""
        days_used = sum(minimum(1, sum(day)) for day in held.reshape(self.days, self.periods))
        model.add(days_used >= course.min_days, weight=_DAY_WEIGHT, name="minimum working days")
        rooms_used = sum(minimum(1, sum(room == r)) for r in range(len(self.rooms)))
        model.add(rooms_used <= 1, weight=1, name="room stability")

    def _add_compactness(self, model: Model, held: Any) -> None:
        """Add the cost of isolated lectures. `held` counts one curriculum's lectures by time."""
        for day in held.reshape(self.days, self.periods):
            for period, here in enumerate(day):
                beside = sum(day[p] for p in (period - 1, period + 1) if 0 <= p < self.periods)
                model.add(here <= beside, weight=_ISOLATION_WEIGHT, name="curriculum compactness")

    def solution_of(self, values: Sequence[float]) -> list[list[Any]]:
        """Return the timetable that the variables' values stand for."""
        rooms = list(self.rooms)
        solution = []
        for course, value in zip(self._lectures, values, strict=True):
            time, room = divmod(int(value), len(rooms))
            day, period = divmod(time, self.periods)
            solution.append([course, rooms[room], day, period])
        return solution

    def values_of(self, solution: Any) -> list[int]:
        """Return the variables' values for a timetable, whose lectures may come in any order."""
        rooms = list(self.rooms)
        courses = list(self.courses)
        by_course = sorted(solution, key=lambda lecture: courses.index(lecture[0]))
        return [
            (day * self.periods + period) * len(rooms) + rooms.index(room)
            for _, room, day, period in by_course
        ]

    def encode(self, solution: Any) -> list[list[Any]]:
        """Return a copy of the timetable as lists."""
        return [list(lecture) for lecture in solution]

    def score(self, solution: Any) -> Score:
        """Return the competition's cost, and the number of clashes and of unavailable times used.

        Lectures that clash count one each, beyond the first, for each room, curriculum and teacher.
        """
        if Counter(lecture[0] for lecture in solution) != Counter(self._lectures):
            raise ValueError("a timetable must hold every lecture once")
        times: _Times = defaultdict(list)
        for course, room, day, period in solution:
            if not (room in self.rooms and 0 <= day < self.days and 0 <= period < self.periods):
                raise ValueError("a lecture has an unknown room, day or period")
            times[course].append((day, period))
        return Score(self._cost(solution, times), self._violation(solution, times))

    def _violation(self, solution: Any, times: _Times) -> int:
        violation = _repeats([(room, day, period) for _, room, day, period in solution])
        for name, course in self.courses.items():
            violation += sum(1 for time in times[name] if time in course.unavailable)
        for members in self._clashing.values():
            violation += _repeats([time for name in members for time in times[name]])
        return violation

    def _cost(self, solution: Any, times: _Times) -> int:
        cost = 0
        rooms_used = defaultdict(set)
        for name, room, _, _ in solution:
            cost += max(0, self.courses[name].students - self.rooms[room])
            rooms_used[name].add(room)
        for name, course in self.courses.items():
            days_used = {day for day, _ in times[name]}
            cost += _DAY_WEIGHT * max(0, course.min_days - len(days_used))
            cost += max(0, len(rooms_used[name]) - 1)
        for members in self.curricula.values():
            held = Counter(time for name in members for time in times[name])
            for (day, period), here in held.items():
                # Without clashes, this is 1 for a lecture with none beside it and otherwise 0.
                isolated = max(0, here - held[day, period - 1] - held[day, period + 1])
                cost += _ISOLATION_WEIGHT * isolated
        return cost

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        """Return a grid of times by rooms. Courses that clash in a room are joined by `+`."""
        rooms = list(self.rooms)
        grid = [[""] * len(rooms) for _ in range(self._times)]
        for name, room, day, period in solution:
            row = grid[day * self.periods + period]
            column = rooms.index(room)
            row[column] = f"{row[column]}+{name}" if row[column] else name
        times = [
            f"day {day}, period {period}"
            for day in range(self.days)
            for period in range(self.periods)
        ]
        return View(grid=grid, rows=times, columns=rooms)


def _repeats(items: list[Any]) -> int:
    return len(items) - len(set(items))
