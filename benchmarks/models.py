"""Plain models of classic problems, as a user would write them."""

from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import sparse

from algorithms import LinearProgram, load_problem
from algorithms.discrete import Model, lookup, maximum


def qap(path):
    """Return the quadratic assignment problem in a QAPLIB file."""
    size, *numbers = map(int, Path(path).read_text().split())
    flow, distance = np.reshape(numbers, (2, size, size))
    model = Model()
    place = model.permutation(size)
    i, j = np.nonzero(flow)
    model.minimise(flow[i, j] @ lookup(distance, place[i], place[j]))
    return model


def colouring(path, *, colours: int):
    """Return the problem of colouring a DIMACS graph with as few of `colours` as can be."""
    edges = set()
    for line in Path(path).read_text().splitlines():
        if line.split()[:1] == ["e"]:
            a, b = sorted(int(word) - 1 for word in line.split()[1:])
            edges.add((a, b))
    model = Model()
    colour = model.variables(1 + max(b for _, b in edges), range(colours))
    model.add(colour[a] != colour[b] for a, b in sorted(edges) if a != b)
    model.minimise(1 + maximum(colour))
    return model


def tour(path):
    """Return the TSP in a TSPLIB file, as a permutation of its cities."""
    distance = load_problem(Path(path), "tsp").all_distances()
    model = Model()
    city = model.permutation(len(distance))
    model.minimise(lookup(distance, city, np.roll(city, -1)).sum())
    return model


def job_shop(path, *, horizon: int):
    """Return the job shop in a JSPLIB file, with a start time below `horizon` for each operation."""
    lines = [line for line in Path(path).read_text().splitlines() if not line.startswith("#")]
    rows = np.loadtxt(lines[1:], int)
    route, time = rows[:, ::2], rows[:, 1::2]
    model = Model()
    start = model.variables(time.shape, range(horizon))
    end = start + time
    model.add(end[:, :-1] <= start[:, 1:])
    for machine in np.unique(route):
        operations = zip(start[route == machine], end[route == machine], strict=True)
        for (start_a, end_a), (start_b, end_b) in combinations(operations, 2):
            model.add((end_a <= start_b) | (end_b <= start_a))
    model.minimise(maximum(end[:, -1]))
    return model


def assignment_program(path):
    """Return an assignment problem for `highs`, with a 0/1 variable for each agent and job."""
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
