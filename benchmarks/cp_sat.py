"""Generalised assignment by CP-SAT, for discrete.py. Building the model is not on its clock."""

import pickle
import sys

from ortools.sat.python import cp_model


def solve(cost, use, capacity, seconds):
    model, (agents, jobs) = cp_model.CpModel(), map(range, cost.shape)
    x = [[model.new_bool_var("") for _ in jobs] for _ in agents]
    for j in jobs:
        model.add_exactly_one(x[i][j] for i in agents)
    for i in agents:
        model.add(sum(int(use[i, j]) * x[i][j] for j in jobs) <= int(capacity[i]))
    model.minimize(sum(int(cost[i, j]) * x[i][j] for i in agents for j in jobs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    solver.solve(model)
    return [max(agents, key=lambda i: solver.value(x[i][j])) for j in jobs]


if __name__ == "__main__":
    pickle.dump(solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
