"""The `bbob` problem kind: the Black-Box Optimization Benchmarking suite.

The functions come from IOHexperimenter, which the `bbob` extra installs.
"""

from typing import Annotated, Any

from pydantic import Field

from algorithms.continuous.problem import ContinuousProblem
from algorithms.core.errors import missing_extra


def bbob(
    *,
    function: Annotated[int, Field(ge=1, le=24)] = 1,
    dimension: Annotated[int, Field(ge=2, le=1000)] = 5,
    instance: Annotated[int, Field(ge=1, le=65_535)] = 1,
) -> ContinuousProblem:
    """The 24 noiseless functions of the COCO platform, on [-5, 5]."""
    try:
        import ioh
    except ImportError:
        raise missing_extra("bbob", "bbob") from None
    objective: Any = ioh.get_problem(function, instance, dimension, ioh.ProblemClass.BBOB)
    problem = ContinuousProblem(objective, [(-5, 5)] * dimension, optimum=objective.optimum.y)
    problem.absolute_gaps = True  # each instance adds an arbitrary offset
    return problem
