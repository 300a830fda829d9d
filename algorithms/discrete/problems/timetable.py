"""Curriculum-based course timetabling, by the rules of track 3 of ITC-2007.

A solution lists each lecture as [course, room, day, period], like the competition's output.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.problem import Score
from algorithms.core.view import View
from algorithms.discrete.modelling.functions import all_different, lookup, minimum
from algorithms.discrete.modelling.model import DiscreteProblem, Model

DAY_WEIGHT, ISOLATION_WEIGHT = 5, 2


class Course(NamedTuple):
    teacher: str
    lectures: int
    min_days: int
    students: int
    unavailable: set[tuple[int, int]]


class Timetable(DiscreteProblem):
    def __init__(
        self,
        days: int,
        periods: int,
        courses: dict[str, Course],
        rooms: dict[str, int],
        curricula: dict[str, list[str]],
    ) -> None:
        super().__init__()
        self.days, self.periods, self.courses, self.rooms, self.curricula = (
            days,
            periods,
            courses,
            rooms,
            curricula,
        )
        self._lectures = [name for name, course in courses.items() for _ in range(course.lectures)]
        self.dimension = len(self._lectures)
        taught = defaultdict(list)
        for name, course in courses.items():
            taught[f"teacher {course.teacher}"].append(name)
        self._clashing = {
            f"curriculum {name}": members for name, members in curricula.items()
        } | taught

    def model(self) -> Model:
        """A lecture's variable is its time times the number of rooms, plus its room."""
        model, rooms, times = Model(), len(self.rooms), self.days * self.periods

        def allowed(lecture: int) -> list[int]:
            closed = self.courses[self._lectures[lecture]].unavailable
            return [
                v for v in range(times * rooms) if divmod(v // rooms, self.periods) not in closed
            ]

        x, first, cost = model.variables(self.dimension, allowed), 0, []
        model.add(all_different(x), name="one lecture to a room")
        held = {}
        for name, course in self.courses.items():
            own, first = x[first : first + course.lectures], first + course.lectures
            time, room = own // rooms, own % rooms
            held[name] = np.array([sum(time == t) for t in range(times)])
            days = sum(minimum(1, sum(day)) for day in held[name].reshape(self.days, -1))
            model.add(days >= course.min_days, weight=DAY_WEIGHT, name="minimum working days")
            used = sum(minimum(1, sum(room == r)) for r in range(rooms))
            model.add(used <= 1, weight=1, name="room stability")
            cost += [
                lookup([max(0, course.students - seats) for seats in self.rooms.values()], r)
                for r in room
            ]
        for group, members in self._clashing.items():
            model.add(
                (sum(held[name][t] for name in members) <= 1 for t in range(times)),
                name=f"clash of {group}",
            )
        for members in self.curricula.values():
            for day in sum((held[name] for name in members), np.zeros(times, object)).reshape(
                self.days, -1
            ):
                for p, here in enumerate(day):
                    beside = sum(day[q] for q in (p - 1, p + 1) if 0 <= q < self.periods)
                    model.add(
                        here <= beside, weight=ISOLATION_WEIGHT, name="curriculum compactness"
                    )
        model.minimise(sum(cost))
        return model

    def solution_of(self, values: Sequence[float]) -> list[list[Any]]:
        rooms = list(self.rooms)
        places = (divmod(int(value), len(rooms)) for value in values)
        return [
            [name, rooms[r], *divmod(t, self.periods)]
            for name, (t, r) in zip(self._lectures, places, strict=True)
        ]

    def values_of(self, solution: Any) -> list[int]:
        rooms, order = list(self.rooms), list(self.courses)
        return [
            (day * self.periods + period) * len(rooms) + rooms.index(room)
            for _, room, day, period in sorted(
                solution, key=lambda lecture: order.index(lecture[0])
            )
        ]

    def encode(self, solution: Any) -> list[list[Any]]:
        return [list(lecture) for lecture in solution]

    def score(self, solution: Any) -> Score:
        """Lectures that clash count one each, beyond the first, for each room, curriculum and teacher."""
        if Counter(lecture[0] for lecture in solution) != Counter(self._lectures):
            raise ValueError("a timetable must hold every lecture once")
        if not all(
            room in self.rooms and 0 <= d < self.days and 0 <= p < self.periods
            for _, room, d, p in solution
        ):
            raise ValueError("a lecture has an unknown room, day or period")
        times, rooms = defaultdict(list), defaultdict(set)
        for name, room, day, period in solution:
            times[name].append((day, period))
            rooms[name].add(room)
        violation = len(solution) - len({tuple(lecture[1:]) for lecture in solution})
        violation += sum(
            (day, period) in self.courses[name].unavailable for name, _, day, period in solution
        )
        for members in self._clashing.values():
            taken = [time for name in members for time in times[name]]
            violation += len(taken) - len(set(taken))

        cost = sum(
            max(0, self.courses[name].students - self.rooms[room]) for name, room, *_ in solution
        )
        for name, course in self.courses.items():
            cost += DAY_WEIGHT * max(0, course.min_days - len({day for day, _ in times[name]}))
            cost += max(0, len(rooms[name]) - 1)
        for members in self.curricula.values():
            busy = Counter(time for name in members for time in times[name])
            # Without clashes, this is 1 for a lecture with none beside it and otherwise 0.
            cost += ISOLATION_WEIGHT * sum(
                max(0, n - busy[d, p - 1] - busy[d, p + 1]) for (d, p), n in busy.items()
            )
        return Score(cost, violation)

    def view(self, solution: Any, others: Sequence[Any] = ()) -> View:
        grid = [[""] * len(self.rooms) for _ in range(self.days * self.periods)]
        for name, room, day, period in solution:
            row, column = grid[day * self.periods + period], list(self.rooms).index(room)
            row[column] += "+" * bool(row[column]) + name
        times = [
            f"day {day}, period {period}"
            for day in range(self.days)
            for period in range(self.periods)
        ]
        return View(grid=grid, rows=times, columns=list(self.rooms))
