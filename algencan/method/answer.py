"""Chooses the point to return, and measures it afresh on the user's unscaled problem."""

from typing import Any

import numpy as np

from algencan.core.scaling import rescale
from algencan.core.state import State
from algencan.method.run import Answer, Run
from algencan.status import Status


def best_answer(run: Run, status: Status) -> tuple[Status, Answer]:
    """The best KKT point, unless a merely feasible point is clearly lower; failing both, the least infeasible one."""
    lowest, nearest, solution = run.monitor.lowest, run.monitor.nearest, run.solution
    if lowest.empty:
        return status, run.start
    if status == Status.UNBOUNDED and not (lowest.feasible and lowest.objective <= -1e10):
        return status, run.snapshot()
    if solution and status != Status.UNBOUNDED and (status == Status.SOLVED or not run.beats(solution.objective)):
        return (status if status == Status.STOPPED else Status.SOLVED), solution
    certificate = None if lowest.feasible or status == Status.STOPPED else run.certificate
    if certificate and (status == Status.INFEASIBLE or certificate.squares <= 1.001 * lowest.squares):
        return Status.INFEASIBLE, certificate
    if status == Status.INFEASIBLE and lowest.feasible:
        status = Status.STALLED
    nearly_solved = nearest.error <= 100 * run.options.optimality_tolerance and not run.beats(nearest.objective)
    best = nearest if nearly_solved and (nearest.feasible or not lowest.feasible) else lowest
    return status, Answer(best.x, best.multipliers)


def checked_fields(state: State, answer: Answer) -> dict[str, Any]:
    """The result's fields that describe the point. Afterwards `state.converged` is the verdict on it."""
    rescale(state, 1.0)
    if not state.move_to(answer.x, answer.multipliers):
        n, m = state.program.n, state.program.m
        fields = dict.fromkeys(("fun", "violation", "optimality", "complementarity", "tolerance"), np.nan)
        vectors = {"multipliers": np.zeros(m), "bound_multipliers": np.zeros(n)}
        return (
            {"x": state.projected(answer.x), "jac": np.full(n, np.nan), "constraints": np.full(m, np.nan)}
            | vectors
            | fields
        )
    return {
        "x": state.x,
        "fun": state.objective,
        "jac": state.gradient,
        "constraints": state.constraints,
        "multipliers": state.multipliers,
        "bound_multipliers": state.bound_multipliers,
        "violation": state.violation,
        "optimality": state.optimality,
        "complementarity": state.complementarity,
        "tolerance": state.tolerance,
    }
