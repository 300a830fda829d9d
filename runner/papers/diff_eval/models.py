"""Generated models of the sizes in Table 1; the paper's own data are mostly not public."""

from itertools import combinations
from typing import Literal

import numpy as np

from algorithms import Problem
from algorithms.discrete import Model
from algorithms.discrete.problems.gap import Assignment
from algorithms.discrete.problems.nurse import Cover, Employee, Roster, Shift
from algorithms.discrete.problems.timetable import Course, Timetable
from algorithms.discrete.problems.tour import Tour
from algorithms.tsp.problem import random_tsp


def build(
    *, model: Literal["queens", "tsp", "timetable", "assignment", "nurse"], scale: int = 1
) -> Problem:
    """`scale` multiplies the size of the graph."""
    rng = np.random.default_rng(0)
    if model == "queens":
        return _queens(round(100 * scale**0.5))
    if model == "tsp":
        return Tour(random_tsp(cities=52 * scale))
    if model == "assignment":  # OR-Library's type C
        use = rng.integers(5, 26, (5, 100 * scale))
        return Assignment(rng.integers(10, 51, use.shape), use, (0.8 * use.sum(axis=1) / 5).round())
    return _timetable(rng, scale) if model == "timetable" else _roster(rng, scale)


def _queens(n: int) -> Model:
    """With a constraint for each pair, as the paper's count of 5,050 implies."""
    model = Model()
    column = model.variables(n, range(n))
    for i, j in combinations(range(n), 2):
        apart = abs(column[i] - column[j])
        model.add((apart == 0) + (apart == j - i) <= 0, name="attack")
    model.add(column == np.arange(n), weight=1, name="on the main diagonal")
    return model


def _timetable(rng: np.random.Generator, scale: int) -> Timetable:
    names = [f"c{k}" for k in range(15 * scale)]
    courses = {
        name: Course(f"t{k % (10 * scale)}", 2, 2, int(rng.integers(20, 90)), set())
        for k, name in enumerate(names)
    }
    curricula = {f"q{k}": rng.choice(names, 3, replace=False).tolist() for k in range(10 * scale)}
    return Timetable(5, 5, courses, {"small": 40, "medium": 60, "large": 90}, curricula)


def _roster(rng: np.random.Generator, scale: int) -> Roster:
    names, days = "EMDLTN", 30
    shifts = {name: Shift(480, frozenset(names[:k])) for k, name in enumerate(names)}
    staff = []
    for k in range(25 * scale):
        wishes = [
            (int(day), str(rng.choice(list(names))), bool(day % 2), 2)
            for day in rng.choice(days, 6)
        ]
        staff.append(
            Employee(f"n{k}", dict.fromkeys(names, 8), 9600, 7200, 6, 5, 6, 3, set(), wishes)
        )
    return Roster(
        days,
        shifts,
        staff,
        [Cover(day, name, 2 * scale, 100, 1) for day in range(days) for name in names],
    )
