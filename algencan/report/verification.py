"""`verify`: the optimality conditions at any point, computed apart from the solver."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from algencan.callbacks.conversion import real_vector
from algencan.display.text import counted, printable, table
from algencan.driver import solve
from algencan.method.engine import Engine
from algencan.options import Options
from algencan.problem import Problem
from algencan.reformulations.pairs.forms import violations
from algencan.report.curvature import SecondOrder, second_order
from algencan.report.pieces import Pieces
from algencan.report.point import Mask, Point, Vector, row_sizes, unit_rows

#: The tolerance that is left out. It is this much looser than the solver's, so that other solvers' points pass.
TOLERANCE, LOOSER = 1e-6, 100
#: The rows with a tolerance of their own that a report lists.
SHOWN = 5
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
    #: A direction that keeps the active limits: of negative curvature if `second_order` is "violated", and of descent
    #: from a kink or on a branch of the pairs.
    direction: Vector | None
    #: The violation that each row was allowed.
    constraint_tolerances: Vector
    _report: str = field(default="")

    def __bool__(self) -> bool:
        return self.first_order and self.second_order != "violated"

    def __repr__(self) -> str:
        return self._report


def verify(
    problem: Problem, x: ArrayLike, multipliers: ArrayLike | None = None, *, tolerance: float | None = None
) -> Verification:
    """Check feasibility, optimality, complementarity and the second-order condition at any point.

    `multipliers` are y with ∇f + Jᵀy + z = 0 (for a maximised objective, those of minimising −f). Left out, they are
    estimated. The functions are evaluated at the projection of x on the bounds, and its distance counts as violation.
    `tolerance` is 1e-6 if it is left out, and each row's then follows the size of its terms. At a kink and with
    complementary pairs each adjacent piece has multipliers of its own, so they are always estimated.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an algencan.Problem, not {type(problem).__name__}")
    if tolerance is not None and not 0 < tolerance < np.inf:
        raise ValueError(f"tolerance must be a finite number above 0, not {tolerance!r}")
    x = _finite_vector(x, problem.n, "x")
    given = None if multipliers is None else _finite_vector(multipliers, problem.m, "multipliers")
    with np.errstate(all="ignore"):
        point = Point(problem, x)
        if np.isfinite(np.append(point.constraints, point.objective)).all():
            check, pieces = _Check(point, x, tolerance), Pieces(point, tolerance or TOLERANCE)
            if pieces.are_several():
                return check.on_pieces(pieces)
            if point.is_finite:
                return check.smoothly(given)
    report = "Not a solution: the functions or their derivatives are not finite at this point."
    zeros = np.zeros(problem.m)
    return Verification(np.nan, np.nan, np.nan, np.nan, False, False, "unknown", zeros, None, zeros + np.nan, report)


def _finite_vector(values: ArrayLike, size: int, label: str) -> Vector:
    vector = real_vector(values, size, label)
    if not (is_finite := np.isfinite(vector)).all():
        raise ValueError(f"{label} must be finite, but entry {is_finite.argmin()} is {vector[is_finite.argmin()]}")
    return vector


class _Check:
    def __init__(self, point: Point, x: Vector, tolerance: float | None) -> None:
        self.point, self.problem, self.tolerance = point, point.problem, tolerance or TOLERANCE
        self.objective_scale, self.row_scales = _scales(point)
        self.row_tolerances = np.full(self.problem.m, self.tolerance)
        if tolerance is None and self.problem.m:
            own = LOOSER * Engine().describe(self.problem, Options(), point.x).constraint_tolerances
            self.row_tolerances = np.where(np.isclose(own, TOLERANCE, atol=0) | np.isnan(own), TOLERANCE, own)
            self.row_tolerances[self.problem._paired_rows] = np.maximum(own, TOLERANCE)[self.problem._paired_rows]
        self.measures: dict[str, float] = {}
        #: For each measure that fails, where it does.
        self.failures: dict[str, str] = {}
        excess = np.append(violations(self.problem, point.x, point.constraints), np.abs(x - point.x))
        self._measure("violation", excess, np.append(self.row_tolerances, np.full(self.problem.n, self.tolerance)))

    def smoothly(self, given: Vector | None) -> Verification:
        point, m, n, tolerance = self.point, self.problem.m, self.problem.n, self.tolerance
        active = point.active(tolerance / np.append(self.row_scales, np.ones(n)))
        multipliers = _estimated(point, *active, tolerance) if given is None else given
        residual = self.objective_scale * (point.gradient + multipliers @ point.jacobian)
        forces = self.objective_scale * np.abs(multipliers) / self.row_scales
        slacks = np.where(multipliers > 0, point.upper[:m] - point.constraints, point.constraints - point.lower[:m])
        mismatches = np.where(point.lower[:m] < point.upper[:m], np.minimum(forces, self.row_scales * slacks), 0.0)
        self._measure("optimality", np.append(np.zeros(m), np.minimum(np.abs(residual), point.room(residual))))
        self._measure("complementarity", np.append(mismatches, np.zeros(n)))
        if self.failures:
            return self._verification("Not a solution: the point is feasible, but no KKT point.", multipliers)
        is_pressed = np.concatenate([forces, np.abs(residual)]) > tolerance
        verdict, direction = second_order(point, multipliers, active, is_pressed, tolerance)
        heading = VERDICTS[verdict] + " (That is, for minimising -f.)" * self.problem.maximize
        return self._verification(heading, multipliers, direction, verdict)

    def on_pieces(self, pieces: Pieces) -> Verification:
        optimality, multipliers, direction = pieces.descent(self.objective_scale, self.row_scales)
        self.measures.update(optimality=optimality, complementarity=0.0)
        where = f"on {counted(pieces.kinks, 'kink')}" if pieces.kinks else "with pairs" if pieces.pairs else "on a kink"
        heading = f"A stationary point {where}: no adjacent piece leads to a better objective."
        if direction is not None:
            heading = f"Not a solution: the point is feasible, {where}, and the objective improves along `direction`."
            self.failures["optimality"] = f"above {self.tolerance:g}"
        elif np.isnan(optimality):
            heading = f"Not shown to be a solution: the point is feasible, {where}, but not all pieces could be tested."
            self.failures["optimality"] = ""
        return self._verification(heading, multipliers, direction)

    def _measure(self, name: str, by_limit: Vector, allowed: Vector | None = None) -> None:
        """The limits are the constraints and then the variables."""
        allowed = np.full(len(by_limit), self.tolerance) if allowed is None else allowed
        self.measures[name] = float(by_limit.max(initial=0))
        if not (by_limit <= allowed).all():
            worst = int(np.where(by_limit <= allowed, 0, by_limit).argmax())
            self.failures[name] = f"above {allowed[worst]:.2g}, at {printable(self.point.name(worst))}"

    def _verification(
        self, heading: str, multipliers: Vector, direction: Vector | None = None, verdict: SecondOrder = "unknown"
    ) -> Verification:
        fun = float(-self.point.objective if self.problem.maximize else self.point.objective)
        is_feasible = "violation" not in self.failures
        rows = [[name, f"{measure:.1e}", self.failures.get(name, "")] for name, measure in self.measures.items()]
        lines = [heading if is_feasible else "Not a solution: the point is infeasible."]
        lines += table([["objective", f"{fun:.12g}", ""], *rows])
        if len(own := np.flatnonzero(self.row_tolerances != self.tolerance)):
            held = [f"{printable(self.point.name(row))} to {self.row_tolerances[row]:.1e}" for row in own[:SHOWN]]
            more = f", and {len(own) - SHOWN:,} more in constraint_tolerances" * (len(own) > SHOWN)
            lines.append(f"By the size of their terms, rows were held: {', '.join(held)}{more}.")
        violation, optimality, complementarity = self.measures.values()
        found = is_feasible, not self.failures, verdict, multipliers, direction, self.row_tolerances, "\n".join(lines)
        return Verification(fun, violation, optimality, complementarity, *found)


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
