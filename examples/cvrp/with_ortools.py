from ortools.constraint_solver import pywrapcp as cp
from ortools.constraint_solver import routing_enums_pb2 as enums


def solve(problem, run):
    def route(at):
        return [] if m.IsEnd(at := m.NextVar(at).Value()) else [nodes.IndexToNode(at), *route(at)]

    n = problem.dimension
    m = cp.RoutingModel(nodes := cp.RoutingIndexManager(n + 1, n, 0))
    m.SetArcCostEvaluatorOfAllVehicles(m.RegisterTransitMatrix(problem.distance.tolist()))
    m.AddVectorDimension(problem.demand.tolist(), problem.capacity, True, "load")
    m.AddAtSolutionCallback(lambda: run.offer([r for v in range(n) if (r := route(m.Start(v)))]))
    search = cp.DefaultRoutingSearchParameters()
    search.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromMilliseconds(round(1000 * run.budget.seconds))
    m.SolveWithParameters(search)
