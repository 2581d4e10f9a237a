"""The least move of one limit that makes a problem feasible, found by a solve."""

from typing import Any

import numpy as np

from algencan.driver import solve
from algencan.errors import SparsityGrew
from algencan.problem import Problem
from algencan.report.point import Point, Vector
from algencan.status import Status

MAX_ITERATIONS = 300


def least_move(point: Point, index: int, side: int, tolerance: float, seconds: float) -> float | None:
    """Drop one side of a limit, and push its function back as far as the other limits allow.

    Returns inf if the others still conflict, and None if the solve gave no verdict.
    """
    try:
        relaxed = _relaxed(point, index, side)
        result = solve(relaxed, feasibility_tolerance=tolerance, time_limit=seconds, max_iterations=MAX_ITERATIONS)
    except SparsityGrew:
        return None
    if result.status == Status.SOLVED:
        return max(0.0, result.fun - side * (point.upper if side > 0 else point.lower)[index])
    return np.inf if result.status == Status.INFEASIBLE else None


def _relaxed(point: Point, index: int, side: int) -> Problem:
    """Minimise side · (the limit's function), which must now lie at the limit or beyond it."""
    model, m, n = point.model, point.problem.m, point.problem.n
    lower, upper = point.lower.copy(), point.upper.copy()
    lower[index], upper[index] = (upper[index], np.inf) if side > 0 else (-np.inf, lower[index])
    choice = np.zeros(m + n)
    choice[index] = side

    def objective(x: Vector) -> float:
        return float(side * (model.values_at(x)[1][index] if index < m else x[index - m]))

    def gradient(x: Vector) -> Vector:
        return choice[:m] @ model.derivatives_at(x)[1] if index < m else choice[m:]

    def hessian(x: Vector, multipliers: Vector, weight: float) -> Vector:
        return model.hessian_at(x, multipliers + weight * choice[:m], 0.0).data

    curvature: dict[str, Any] = {}
    if model.linear_constraints:
        curvature = {"hessian": lambda *_: np.zeros(0), "hessian_sparsity": (np.zeros(0, int), np.zeros(0, int))}
    elif not (model.approximate_hessian or model.has_hessian_operator):
        curvature = {"hessian": hessian, "hessian_sparsity": (model.hessian_row, _owners(model.hessian_start))}
    return Problem(
        objective,
        point.x,
        gradient=gradient,
        lower=lower[m:],
        upper=upper[m:],
        constraints=lambda x: model.values_at(x)[1],
        jacobian=lambda x: model.derivatives_at(x)[1].data,
        jacobian_sparsity=(_owners(model.jacobian_start), model.jacobian_column),
        constraint_lower=lower[:m],
        constraint_upper=upper[:m],
        **curvature,
    )


def _owners(start: np.ndarray) -> np.ndarray:
    """The row of each entry of a compressed pattern."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))
