"""Why a run ends, and who may say so."""

from enum import StrEnum


class StopReason(StrEnum):
    """The reasons that mean something to the runner. A solver may also stop with any other word."""

    EVALUATIONS = "evaluations"
    SECONDS = "seconds"
    TARGET = "target"
    TIMEOUT = "timeout"
    ERROR = "error"
    IMPORTED = "imported"
    FINISHED = "finished"
    OPTIMAL = "optimal"
    UNBOUNDED = "unbounded"
    SAT = "sat"
    INFEASIBLE = "infeasible"
    UNREACHABLE = "unreachable"
    UNSAT = "unsat"


RUNNER_ONLY = (
    StopReason.EVALUATIONS,
    StopReason.SECONDS,
    StopReason.TARGET,
    StopReason.TIMEOUT,
    StopReason.ERROR,
    StopReason.IMPORTED,
)
"""What only the runner can know."""
SOLVABLE = (StopReason.OPTIMAL, StopReason.UNBOUNDED, StopReason.SAT)
"""The proofs that say that the problem has a solution."""
UNSOLVABLE = (StopReason.INFEASIBLE, StopReason.UNREACHABLE, StopReason.UNSAT)
"""The proofs that say that it has none."""
PROOFS = SOLVABLE + UNSOLVABLE
