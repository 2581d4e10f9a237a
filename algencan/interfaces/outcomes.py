"""Each status as clients of Ipopt and of AMPL's protocol know it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from algencan.interfaces.ipopt_options import Settings
from algencan.record import Record
from algencan.status import Status


class Outcome(NamedTuple):
    ipopt_code: int
    ipopt_name: str
    ampl_code: int


OUTCOMES = {
    Status.SOLVED: Outcome(0, "Solve_Succeeded", 0),
    Status.INFEASIBLE: Outcome(2, "Infeasible_Problem_Detected", 200),
    Status.UNBOUNDED: Outcome(4, "Diverging_Iterates", 300),
    Status.STALLED: Outcome(3, "Search_Direction_Becomes_Too_Small", 500),
    Status.PENALTY_LIMIT: Outcome(-2, "Restoration_Failed", 501),
    Status.ITERATION_LIMIT: Outcome(-1, "Maximum_Iterations_Exceeded", 400),
    Status.TIME_LIMIT: Outcome(-5, "Maximum_WallTime_Exceeded", 401),
    Status.EVALUATION_ERROR: Outcome(-13, "Invalid_Number_Detected", 502),
    Status.STOPPED: Outcome(5, "User_Requested_Stop", 402),
}
CPU_TIME_LIMIT = Outcome(-4, "Maximum_CpuTime_Exceeded", 401)
ACCEPTABLE = Outcome(1, "Solved_To_Acceptable_Level", 100)
#: AMPL's clients take this code as solved, so it is kept for those who have said what they accept.
ACCEPTED = ACCEPTABLE._replace(ampl_code=1)
#: Ipopt's default `acceptable_tol`. Clients take "acceptable" as nearly a success, so a stall alone doesn't earn it.
ACCEPTABLE_TOLERANCE = 1e-6
#: Ipopt's default `acceptable_constr_viol_tol`.
ACCEPTABLE_VIOLATION = 1e-2


def outcome(result: Record, settings: Settings) -> Outcome:
    if result.status == Status.TIME_LIMIT and "max_cpu_time" in settings.ipopt:
        return CPU_TIME_LIMIT
    if result.status in (Status.STALLED, Status.PENALTY_LIMIT) and is_acceptable(result, settings):
        return ACCEPTED if "acceptable_tol" in settings.ipopt else ACCEPTABLE
    return OUTCOMES[result.status]


def is_acceptable(point: Mapping[str, Any], settings: Settings) -> bool:
    tolerance = settings.ipopt.get("acceptable_tol", ACCEPTABLE_TOLERANCE)
    violation = min(tolerance, settings.ipopt.get("acceptable_constr_viol_tol", ACCEPTABLE_VIOLATION))
    return point["violation"] <= violation and point["optimality"] <= tolerance >= point["complementarity"]
