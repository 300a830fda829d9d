"""A stand-alone solver that knows nothing of solver-runner: 2-opt from random tours.

Usage: two_opt.py FILE.tsp --seed N --restarts N
"""

import argparse
import json
import math
import random
from itertools import combinations
from pathlib import Path

parser = argparse.ArgumentParser()
parser.add_argument("instance", type=Path)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--restarts", type=int, default=10)
arguments = parser.parse_args()

section = arguments.instance.read_text().partition("NODE_COORD_SECTION")[2]
points = [
    list(map(float, row[1:])) for row in map(str.split, section.splitlines()) if len(row) == 3
]
distance = [[int(math.dist(a, b) + 0.5) for b in points] for a in points]
rng, best = random.Random(arguments.seed), math.inf
for restart in range(1, arguments.restarts + 1):
    tour, improved = rng.sample(range(len(points)), len(points)), True
    while improved:
        improved = False
        for i, j in combinations(range(len(tour)), 2):
            a, b, c, d = tour[i - 1], tour[i], tour[j - 1], tour[j]
            if distance[a][c] + distance[b][d] < distance[a][b] + distance[c][d] and a != d:
                tour[i:j], improved = reversed(tour[i:j]), True
    length = sum(distance[tour[i - 1]][tour[i]] for i in range(len(tour)))
    if length < best:
        best = length
        print(
            json.dumps({"objective": length, "solution": tour, "evaluations": restart}), flush=True
        )
