import pyvrp


def solve(problem, run):
    class Offers(pyvrp.IteratedLocalSearchCallbacks):
        def on_start(self, search):
            self.on_best(search.initial_solution)

        def on_best(self, best):
            run.offer([[a.idx + 1 for a in route if a.is_client()] for route in best.routes()])

    data = pyvrp.read(problem.path, round_func="round")
    params = pyvrp.SolveParams(ils=pyvrp.IteratedLocalSearchParams(callbacks=Offers()))
    pyvrp.solve(data, lambda _: run.over, seed=run.seed, collect_stats=False, params=params)
