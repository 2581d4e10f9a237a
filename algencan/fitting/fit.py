"""One fit: the descent, the ordinary solve that checks it, and the result in SciPy's terms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import OptimizeResult

from algencan.callbacks.conversion import EPSILON, Vector
from algencan.fitting.cost import FINEST, LARGEST_RANK_ERROR, Cost, EvaluationsSpent, Iterate
from algencan.fitting.covariance import Covariance, covariance
from algencan.fitting.descent import Descent, Ending
from algencan.fitting.finish import Finish
from algencan.fitting.matrices import Matrix, dense, scaled
from algencan.fitting.penalty import PenaltyDescent
from algencan.fitting.residuals import ModelRows
from algencan.status import Status

#: SciPy's codes, and two for the endings that it doesn't have.
SOLVED, SOLVED_COARSELY, SPENT, STOPPED, INFEASIBLE, STALLED = 1, 2, 0, -2, -3, -4
MESSAGES = {
    SOLVED: "Solved: the point passes the stopping test.",
    SOLVED_COARSELY: "Solved: the point passes the stopping test at the tolerance {tolerance:.1e}.",
    SPENT: "The maximum number of function evaluations is exceeded.",
    STOPPED: "Stopped by the callback.",
    INFEASIBLE: "Infeasible: no small move reduces the violation of the constraints.",
    STALLED: "Stalled: no step lowers the cost, but the point fails the stopping test. "
    "The residuals may have a kink, a jump or a wrong Jacobian, or the best fit may lie at infinity.",
}
#: The ordinary solve starts at or near the answer, so it gets few iterations; with constraints it may have more to do.
POLISHING_ITERATIONS, CONSTRAINED_ITERATIONS = 20, 300
#: A start on a bound where the residuals aren't finite moves inside by this share of the variable's size.
NUDGE = 1e-8


@dataclass(frozen=True)
class Settings:
    #: The cosine that is aimed at, and the one that is accepted where the aim is out of reach.
    aim: float
    acceptable: float
    scales: Vector | None
    listener: Callable[[OptimizeResult], None] | None


class Fit:
    """Making one runs it."""

    def __init__(self, cost: Cost, constraints: ModelRows | None, settings: Settings) -> None:
        self.cost, self.constraints, self.settings = cost, constraints, settings
        self.iterations, self.tolerance, self.point = 0, settings.aim, self._start()
        descent = self._descent()
        ending: Ending | None = None
        try:
            ending = descent.run(settings.aim, settings.acceptable)
        except EvaluationsSpent:
            self.status = SPENT
            if descent.offset <= settings.acceptable:
                ending = Ending.SLOW
        except StopIteration:
            self.status = STOPPED
        self.point, self.multipliers = descent.answer
        self.finish = Finish(self.point, descent.region.steepest, constraints)
        if ending is not None:
            self.status = self._checked(ending)
        self.is_on_kink = ending is Ending.KINK and self.point is self.finish.centre

    def _start(self) -> Iterate:
        box = self.cost.box
        point = self.cost.at(box.start)
        if not point.is_usable:
            inside = box.moved(box.start, NUDGE * box.sizes * ((box.start == box.lower) | (box.start == box.upper)))
            point = Iterate(self.cost, inside, self.cost.rows.values(inside))
        if not np.isfinite(point.values).all():
            row = np.argmin(np.isfinite(point.values))
            raise ValueError(f"Residuals are not finite in the initial point: residual {row} is {point.values[row]}")
        if not point.is_usable:
            raise ValueError("The cost or the Jacobian is not finite in the initial point")
        return point

    def _descent(self) -> Descent:
        if self.constraints is None:
            return Descent(self.point, self.settings.scales, self._show)
        return PenaltyDescent(self.point, self.constraints, self.settings.scales, self._show)

    def _show(self, point: Iterate) -> None:
        self.iterations += 1
        if (listener := self.settings.listener) is not None:
            fields = {"x": point.x.copy(), "fun": point.values.copy(), "cost": point.cost}
            listener(OptimizeResult(fields, nit=self.iterations, nfev=self.cost.evaluations))

    def _checked(self, ending: Ending) -> int:
        """Test the point at the finest tolerance that the derivatives allow, and failing that at the acceptable one."""
        settings, cost = self.settings, self.cost
        fine = max(settings.aim, min(self.finish.resolution(self.multipliers), settings.acceptable))
        levels = [(SOLVED, fine), (SOLVED_COARSELY, settings.acceptable)]
        if self.point.blur or ending is Ending.KINK:
            levels = [(SOLVED_COARSELY, max(settings.acceptable, self.point.blur))]
        budget, cost.max_evaluations = cost.max_evaluations, np.inf  # the solve is held to it by its iterations
        for status, self.tolerance in levels:
            iterations = POLISHING_ITERATIONS if self.constraints is None else CONSTRAINED_ITERATIONS
            if self.constraints is None and status == SOLVED and ending is not Ending.CONVERGED:
                iterations = 0  # the same model would do no better than the descent did
            iterations = int(min(iterations, max(budget - cost.evaluations, 0)))
            verdict = self._finished(iterations)
            if verdict in (Status.SOLVED, Status.INFEASIBLE):
                return status if verdict == Status.SOLVED else INFEASIBLE
        return SPENT if cost.evaluations >= budget else STALLED

    def _finished(self, iterations: int) -> Status:
        """Solve, and again in new units for as long as the point leaves those of its verdict behind."""
        while True:
            finish = self.finish
            result = finish.solve(self.point, self.multipliers, self.tolerance, iterations)
            self.point, self.multipliers = finish.at(result.x), result.multipliers * finish.height
            self.iterations += result.inner_iterations
            if finish.suits(self.point):
                return result.status
            self.finish = Finish(self.point, self.point.norms, self.constraints)
            iterations = max(iterations - max(result.inner_iterations, 1), 0)

    @cached_property
    def normals(self) -> Matrix:
        rows = self.constraints
        return np.empty((0, self.cost.box.n)) if rows is None else rows.jacobian(self.point.x)

    @cached_property
    def slopes(self) -> Vector:
        """The gradient of the Lagrangian."""
        return self.point.gradient + self.multipliers @ self.normals

    @cached_property
    def active_mask(self) -> np.ndarray:
        x, box, near = self.point.x, self.cost.box, min(self.tolerance, FINEST**0.5) * self.finish.units
        below, above = x - box.lower, box.upper - x
        return np.where(below <= above, -1 * (below <= near), 1 * (above <= near))

    @cached_property
    def jacobian(self) -> Matrix:
        """Its square is the Gauss-Newton matrix of the cost, as SciPy's is."""
        return scaled(self.point.jacobian, np.sqrt(np.maximum(self.point.curvatures, EPSILON)))

    def covariance(self) -> Covariance:
        """A limit counts if it is an equality, or if the fit presses on it."""
        point, box, finish = self.point, self.cost.box, self.finish
        least = np.clip(self.tolerance, FINEST, FINEST**0.5) * finish.height
        is_held = ~box.movable | ((self.active_mask != 0) & (np.abs(self.slopes) * finish.units > least))
        normals = dense(self.normals)
        if (rows := self.constraints) is not None:
            is_pressed = np.abs(self.multipliers) * np.linalg.norm(normals * finish.units, axis=1) > least
            normals = normals[is_pressed | (rows.problem.constraint_lower == rows.problem.constraint_upper)]
        # Differences of a column with little effect are lost in the rounding of all that the row adds up.
        faintness = np.sqrt(point.weights @ point.magnitudes**2) / (point.norms * point.lengths)
        errors = np.fmin(self.cost.rows.derivative_error * faintness, LARGEST_RANK_ERROR)
        errors = np.maximum(np.where(point.norms > 0, errors, 0.0), self.cost.rank_error)
        return covariance(dense(self.jacobian), errors, normals, is_held)

    def result(self, with_covariance: bool) -> OptimizeResult:
        point, rows = self.point, self.constraints
        values, violation = np.empty(0), 0.0
        if rows is not None:
            values = rows.values(point.x)
            inside = np.clip(values, rows.problem.constraint_lower, rows.problem.constraint_upper)
            violation = float(np.abs(values - inside).max())
        is_pressed = (self.active_mask * self.slopes < 0) | ~self.cost.box.movable
        message = MESSAGES[self.status].format(tolerance=self.tolerance)
        if noise := np.max(self.cost.rows.noise):
            message += f" The residuals have noise of up to {noise:.1e}."
        if self.is_on_kink:
            message += " It lies on a kink, where `jac` is a blend of the Jacobians around it."
        result = OptimizeResult(
            message=message,
            success=self.status > 0,
            status=self.status,
            fun=point.values.copy(),
            x=point.x.copy(),
            cost=point.cost,
            jac=self.jacobian,
            grad=point.gradient,
            optimality=float(np.abs(self.slopes[~is_pressed]).max(initial=0.0)),
            active_mask=self.active_mask,
            nfev=self.cost.evaluations,
            njev=self.cost.jacobians,
            nit=self.iterations,
            tolerance=self.tolerance,
            constraints=values,
            multipliers=self.multipliers,
            violation=violation,
        )
        if with_covariance:
            matrix, is_undetermined, rank = self.covariance()
            result.update(cov_x=matrix, degrees_of_freedom=len(point.values) - rank)
            result.undetermined = np.flatnonzero(is_undetermined)
        return result
