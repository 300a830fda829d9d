"""Plain models of classic problems, as a user would write them."""

from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import sparse

from algorithms import LinearProgram, load_problem
from algorithms.discrete import Model, lookup, maximum


def qap(path):
    size, *numbers = map(int, Path(path).read_text().split())
    flow, distance = np.reshape(numbers, (2, size, size))
    model = Model()
    place = model.permutation(size)
    i, j = np.nonzero(flow)
    model.minimise(flow[i, j] @ lookup(distance, place[i], place[j]))
    return model


def colouring(path, *, colours: int):
    rows = [line.split() for line in Path(path).read_text().splitlines()]
    edges = {frozenset(int(n) - 1 for n in row[1:]) for row in rows if row[:1] == ["e"]}
    model = Model()
    colour = model.variables(max(map(max, edges)) + 1, range(colours))
    model.add(
        colour[min(edge)] != colour[max(edge)]
        for edge in sorted(map(sorted, edges))
        if len(edge) == 2
    )
    model.minimise(1 + maximum(colour))
    return model


def tour(path):
    distance = load_problem(Path(path), "tsp").all_distances()
    model = Model()
    city = model.permutation(len(distance))
    model.minimise(lookup(distance, city, np.roll(city, -1)).sum())
    return model


def job_shop(path, *, horizon: int):
    """By start times, from a file in JSPLIB's format."""
    lines = [line for line in Path(path).read_text().splitlines() if not line.startswith("#")]
    rows = np.loadtxt(lines[1:], int)
    route, time, model = rows[:, ::2], rows[:, 1::2], Model()
    start = model.variables(time.shape, range(horizon))
    end = start + time
    model.add(end[:, :-1] <= start[:, 1:])
    for machine in np.unique(route):
        on = zip(start[route == machine], end[route == machine], strict=True)
        model.add((e <= t) | (f <= s) for (s, e), (t, f) in combinations(on, 2))
    model.minimise(maximum(end[:, -1]))
    return model


def assignment_program(path):
    """For `highs`: a 0/1 variable for each agent and job."""
    gap = load_problem(Path(path), "gap")
    one_each = sparse.hstack([sparse.eye_array(gap.dimension)] * gap.agents)
    ones = np.ones(gap.dimension)
    return LinearProgram(
        gap.cost.ravel(),
        sparse.vstack([one_each, sparse.block_diag(gap.use[:, None])]),
        np.append(ones, np.full(gap.agents, -np.inf)),
        np.append(ones, gap.capacity),
        upper=1,
        integers=np.arange(gap.cost.size),
    )
