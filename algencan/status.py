"""How a solve ended."""

from enum import IntEnum


class Status(IntEnum):
    """`SOLVED` is the only success. Every other status comes with the best point that was seen."""

    SOLVED = 0
    INFEASIBLE = 1
    UNBOUNDED = 2
    STALLED = 3
    PENALTY_LIMIT = 4
    ITERATION_LIMIT = 5
    TIME_LIMIT = 6
    EVALUATION_ERROR = 7
    STOPPED = 8


MESSAGES = {
    Status.SOLVED: "Solved: the point passes the stopping test.",
    Status.INFEASIBLE: "Infeasible: no small move reduces the violation of the constraints.",
    Status.UNBOUNDED: "Unbounded: the objective improves without limit.",
    Status.STALLED: "Stalled: no more progress is possible in floating point.",
    Status.PENALTY_LIMIT: "Penalty limit: the penalty grew too large before the point passed the stopping test.",
    Status.ITERATION_LIMIT: "Iteration limit: the point does not pass the stopping test yet.",
    Status.TIME_LIMIT: "Time limit: the point does not pass the stopping test yet.",
    Status.EVALUATION_ERROR: "Evaluation error: a function or derivative is not finite at or near the start.",
    Status.STOPPED: "Stopped by the user.",
}
