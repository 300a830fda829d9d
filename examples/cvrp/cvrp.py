import vrplib

from algorithms import Problem, Score


class CVRP(Problem):
    """A solution is a list of routes, each a list of customers. Node 0 is the depot."""

    def __init__(self, path):
        instance = vrplib.read_instance(path)
        self.distance = (instance["edge_weight"] + 0.5).astype(int)
        self.demand, self.capacity = instance["demand"], instance["capacity"]
        self.dimension = len(self.demand) - 1

    def score(self, routes):
        if sorted(c for route in routes for c in route) != list(range(1, self.dimension + 1)):
            raise ValueError("every customer must be visited once")
        length = sum(self.distance[[0, *route], [*route, 0]].sum() for route in routes)
        return Score(
            length, sum(max(0, self.demand[route].sum() - self.capacity) for route in routes)
        )
