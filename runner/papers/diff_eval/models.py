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
    """Generate one of the paper's five models. `scale` multiplies the size of its graph."""
    rng = np.random.default_rng(0)
    if model == "queens":
        return _queens(round(100 * scale**0.5))  # its graph grows with the square of the size
    if model == "tsp":
        return Tour(random_tsp(cities=52 * scale))
    if model == "assignment":
        return _assignment(rng, scale)
    if model == "timetable":
        return _timetable(rng, scale)
    return _roster(rng, scale)


def _assignment(rng: np.random.Generator, scale: int) -> Assignment:
    """Return an instance of OR-Library's type C."""
    agents, jobs = 5, 100 * scale
    use = rng.integers(5, 26, (agents, jobs))
    cost = rng.integers(10, 51, (agents, jobs))
    capacity = (0.8 * use.sum(axis=1) / agents).round()
    return Assignment(cost, use, capacity)


def _queens(n: int) -> Model:
    """Return queens with a constraint for each pair, as the paper's count of 5,050 implies."""
    model = Model()
    column = model.variables(n, range(n))
    for i, j in combinations(range(n), 2):
        apart = abs(column[i] - column[j])
        model.add((apart == 0) + (apart == j - i) <= 0, name="attack")
    model.add(column == np.arange(n), weight=1, name="on the main diagonal")
    return model


def _timetable(rng: np.random.Generator, scale: int) -> Timetable:
    names = [f"c{k}" for k in range(15 * scale)]
    courses = {}
    for k, name in enumerate(names):
        teacher = f"t{k % (10 * scale)}"
        students = int(rng.integers(20, 90))
        courses[name] = Course(
            teacher, lectures=2, min_days=2, students=students, unavailable=set()
        )
    curricula = {f"q{k}": rng.choice(names, 3, replace=False).tolist() for k in range(10 * scale)}
    rooms = {"small": 40, "medium": 60, "large": 90}
    return Timetable(days=5, periods=5, courses=courses, rooms=rooms, curricula=curricula)


def _roster(rng: np.random.Generator, scale: int) -> Roster:
    names = list("EMDLTN")  # from early to night; none may be followed by an earlier one
    days = 30
    shifts = {name: Shift(480, not_before=frozenset(names[:k])) for k, name in enumerate(names)}
    staff = []
    for k in range(25 * scale):
        requests = [
            (int(day), str(rng.choice(names)), bool(day % 2), 2) for day in rng.choice(days, 6)
        ]
        employee = Employee(
            name=f"n{k}",
            most=dict.fromkeys(names, 8),
            max_minutes=9600,
            min_minutes=7200,
            max_run=6,
            min_run=5,
            min_rest=6,
            max_weekends=3,
            requests=requests,
        )
        staff.append(employee)
    cover = [
        Cover(day, name, wanted=2 * scale, under=100, over=1)
        for day in range(days)
        for name in names
    ]
    return Roster(days, shifts, staff, cover)
