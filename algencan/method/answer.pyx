"""Chooses the point to return, and measures it afresh on the user's unscaled problem."""

from algencan.core.scaling cimport rescale
from algencan.method.run cimport new_answer

import numpy as np

from algencan.status import Status


cdef tuple best_answer(Run run, status):
    """The best KKT point, unless a merely feasible point is clearly lower; failing both, the least infeasible one."""
    lowest, nearest, solution = run.monitor.lowest, run.monitor.nearest, run.solution
    if lowest.empty:
        return status, run.start
    if status is Status.UNBOUNDED:
        if not (lowest.feasible and lowest.objective <= -1e10):
            return status, run.snapshot()
    elif solution is not None and (status is Status.SOLVED or not run.beats(solution.objective)):
        return (status if status is Status.STOPPED else Status.SOLVED), solution
    if run.certificate is not None and not lowest.feasible and status is not Status.STOPPED:
        if status is Status.INFEASIBLE or run.certificate.squares <= 1.001 * lowest.squares:
            return Status.INFEASIBLE, run.certificate
    if status is Status.INFEASIBLE and lowest.feasible:
        status = Status.STALLED
    nearly_solved = nearest.error <= 100 * run.options.optimality_tolerance and not run.beats(nearest.objective)
    best = nearest if nearly_solved and (nearest.feasible or not lowest.feasible) else lowest
    return status, new_answer(best.x, best.multipliers)


cdef dict checked_fields(State state, Answer answer):
    """The result's fields that describe the point. Afterwards `state.converged` is the verdict on it."""
    rescale(state, 1.0)
    if not state.move_to(answer.x, answer.multipliers):
        return {
            "x": state.projected(answer.x),
            "jac": np.full(state.n, np.nan),
            "constraints": np.full(state.m, np.nan),
            "multipliers": np.zeros(state.m),
            "bound_multipliers": np.zeros(state.n),
        } | dict.fromkeys(("fun", "violation", "optimality", "complementarity", "tolerance"), np.nan)
    return {
        "x": state.x,
        "fun": state.point.objective,
        "jac": state.gradient,
        "constraints": state.constraints,
        "multipliers": state.multipliers,
        "bound_multipliers": state.bound_multipliers,
        "violation": state.point.violation,
        "optimality": state.optimality,
        "complementarity": state.complementarity,
        "tolerance": state.tolerance,
    }
