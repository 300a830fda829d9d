"""The contracts between problems, solvers and the runner.

A `Problem` scores solutions. A `Solver` proposes them through a `Run`, until the run's `Budget` is
spent or it has another `StopReason`. Import these from `algorithms`.
"""

__all__: list[str] = []
