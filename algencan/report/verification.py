"""`verify`: the optimality conditions at any point, computed apart from the solver."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from algencan.callbacks.conversion import real_vector
from algencan.display.text import printable, table
from algencan.driver import solve
from algencan.problem import Problem
from algencan.report.curvature import SecondOrder, second_order
from algencan.report.point import Mask, Point, Vector, row_sizes, unit_rows

VERDICTS = {
    "sufficient": "A strict local minimiser: the first-order and the sufficient second-order conditions hold.",
    "necessary": "A KKT point where the necessary second-order condition holds, but the curvature is flat somewhere.",
    "violated": "A KKT point, but a saddle point or a maximiser: the curvature along `direction` is negative.",
    "unknown": "A KKT point. Whether the second-order condition holds could not be decided.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """What `verify` found. It prints as a report, and is true for a KKT point that is not shown to be a saddle."""

    fun: float
    #: The largest violation of a constraint or a bound, and the stopping test's other two measures.
    violation: float
    optimality: float
    complementarity: float
    feasible: bool
    #: All three measures are within the tolerance.
    first_order: bool
    second_order: SecondOrder
    #: Those that were given, or else the least-squares ones.
    multipliers: Vector
    #: With `second_order == "violated"`: a direction that keeps the active limits and has negative curvature.
    direction: Vector | None
    _report: str = field(default="")

    def __bool__(self) -> bool:
        return self.first_order and self.second_order != "violated"

    def __repr__(self) -> str:
        return self._report


def verify(
    problem: Problem, x: ArrayLike, multipliers: ArrayLike | None = None, *, tolerance: float = 1e-6
) -> Verification:
    """Check feasibility, optimality, complementarity and the second-order condition at any point.

    `multipliers` are y with ∇f + Jᵀy + z = 0 (for a maximised objective, those of minimising −f). Left out, they are
    estimated. The functions are evaluated at the projection of x on the bounds, and its distance counts as violation.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an algencan.Problem, not {type(problem).__name__}")
    if not 0 < tolerance < np.inf:
        raise ValueError(f"tolerance must be a finite number above 0, not {tolerance!r}")
    x = _finite_vector(x, problem.n, "x")
    given = None if multipliers is None else _finite_vector(multipliers, problem.m, "multipliers")
    with np.errstate(all="ignore"):
        point = Point(problem, x)
        if point.is_finite:
            return _verified(point, x, given, tolerance)
    report = "Not a solution: the functions or their derivatives are not finite at this point."
    return Verification(np.nan, np.nan, np.nan, np.nan, False, False, "unknown", np.zeros(problem.m), None, report)


def _finite_vector(values: ArrayLike, size: int, label: str) -> Vector:
    vector = real_vector(values, size, label)
    if not (is_finite := np.isfinite(vector)).all():
        raise ValueError(f"{label} must be finite, but entry {is_finite.argmin()} is {vector[is_finite.argmin()]}")
    return vector


def _verified(point: Point, x: Vector, given: Vector | None, tolerance: float) -> Verification:
    problem, m = point.problem, point.problem.m
    objective_scale, row_scales = _scales(point)
    active = point.active(tolerance / np.append(row_scales, np.ones(problem.n)))
    multipliers = _estimated(point, *active, tolerance) if given is None else given
    residual = objective_scale * (point.gradient + multipliers @ point.jacobian)
    forces = objective_scale * np.abs(multipliers) / row_scales
    slacks = np.where(multipliers > 0, point.upper[:m] - point.constraints, point.constraints - point.lower[:m])
    mismatches = np.where(point.lower[:m] < point.upper[:m], np.minimum(forces, row_scales * slacks), 0.0)
    # Each measure by limit, the constraints first, so that the worst one has a name.
    parts = {
        "violation": np.abs(np.concatenate([point.excess, x - point.x])),
        "optimality": np.concatenate([np.zeros(m), np.minimum(np.abs(residual), point.room(residual))]),
        "complementarity": np.concatenate([mismatches, np.zeros(problem.n)]),
    }
    measures = {name: float(part.max(initial=0)) for name, part in parts.items()}
    failed = [name for name, measure in measures.items() if not measure <= tolerance]
    verdict: SecondOrder = "unknown"
    direction = None
    if not failed:
        is_pressed = np.concatenate([forces, np.abs(residual)]) > tolerance
        verdict, direction = second_order(point, multipliers, active, is_pressed, tolerance)
    fun = float(-point.objective if problem.maximize else point.objective)
    rows = [["objective", f"{fun:.12g}", ""]]
    for name, measure in measures.items():
        worst = f"above {tolerance:g}, at {printable(point.name(int(parts[name].argmax())))}" if name in failed else ""
        rows.append([name, f"{measure:.1e}", worst])
    heading = f"Not a solution: the point is {'infeasible' if 'violation' in failed else 'feasible, but no KKT point'}."
    if not failed:
        heading = VERDICTS[verdict] + " (That is, for minimising -f.)" * problem.maximize
    violation, optimality, complementarity = measures.values()
    flags = "violation" not in failed, not failed
    report = "\n".join([heading, *table(rows)])
    return Verification(fun, violation, optimality, complementarity, *flags, verdict, multipliers, direction, report)


def _scales(point: Point) -> tuple[float, Vector]:
    """Those of the stopping test, from the gradients at the problem's start."""
    movable = np.flatnonzero(point.problem.lower < point.problem.upper)
    gradient, jacobian = point.first_derivatives
    if not (np.isfinite(gradient).all() and np.isfinite(jacobian.data).all()):
        return 1.0, np.ones(point.problem.m)
    sizes = np.append(np.abs(gradient[movable]).max(initial=0), row_sizes(jacobian[:, movable]))
    scales = np.clip(100 / sizes, 1e-8, 1.0)
    return float(scales[0]), scales[1:]


def _estimated(point: Point, at_lower: Mask, at_upper: Mask, tolerance: float) -> Vector:
    """The multipliers of the active limits, with the right signs, that cancel the most of the gradient."""
    active, size = np.flatnonzero(at_lower | at_upper), np.abs(point.gradient).max()
    weights = np.zeros(len(at_lower))
    if size and (active < point.problem.m).any():
        normals, target = point.normals[active], -point.gradient / size
        cancellation = Problem(
            None,
            np.zeros(len(active)),
            lower=np.where(at_lower[active], -np.inf, 0.0),
            upper=np.where(at_upper[active], np.inf, 0.0),
            constraints=unit_rows(normals).T,
            constraint_lower=target,
            constraint_upper=target,
        )
        # Where the gradient can't be cancelled, the answer is the least-squares point.
        found = solve(cancellation, feasibility_tolerance=max(1e-13, 0.01 * tolerance / max(1.0, size))).x
        weights[active] = size * found / np.where(row_sizes(normals) > 0, row_sizes(normals), np.inf)
    return weights[: point.problem.m]
