from pyscipopt import SCIP_EVENTTYPE, Model


def scip(problem, run):
    def tell(model, *_):
        if model.getNSols():
            best, variables = model.getBestSol(), {v.name: v for v in model.getVars()}
            run.offer([best[variables[name]] for name in problem.names])
        run.bound(model.getDualbound())

    model = Model()
    model.readProblem(str(problem.path))
    model.setParams({"limits/time": run.budget.seconds, "randomization/randomseedshift": run.seed})
    model.attachEventHandlerCallback(tell, [SCIP_EVENTTYPE.BESTSOLFOUND])
    model.optimize()
    tell(model)
    run.stop(model.getStatus())
