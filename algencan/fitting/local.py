"""The model of the cost around a point: Gauss-Newton's, or one with second-order terms."""

import numpy as np
from scipy import sparse

from algencan.callbacks.conversion import Vector
from algencan.fitting.cost import Iterate
from algencan.fitting.matrices import Matrix, scaled
from algencan.fitting.quadratic import DenseQuadratic, Quadratic, SparseQuadratic

#: While steps cut the cost by more than this share, the residuals may yet vanish and Gauss-Newton is best.
FAST = 0.2
#: A sparse model can't be indefinite, so a row keeps this share of its weight where a robust loss is concave.
LEAST_CURVATURE = 1e-2


class SecondOrder:
    """What Gauss-Newton leaves out: the loss's curvature, and a secant estimate of Σ force · ∇²residual."""

    def __init__(self) -> None:
        self.secant: Matrix | None = None
        self.is_better = False

    def learn(self, model: "LocalModel", new: Iterate) -> None:
        """See which model explains how a step changed the gradient, and update (Dennis, Gay and Welsch 1981)."""
        old = model.point
        step, change = new.x - old.x, new.gradient - old.gradient
        units = np.where(model.free & (new.norms > 0), 1 / new.norms, 0.0)
        if np.linalg.norm(units * change) <= max(10 * new.function.rank_error, new.blur) * new.size:
            return
        move = new.jacobian @ step
        first, second = ((weights * move) @ new.jacobian for weights in (new.weights, new.curvatures))
        if not sparse.issparse(new.jacobian):
            secant = np.zeros((len(step), len(step))) if self.secant is None else self.secant
            second = second + secant @ step
            self.secant = _updated(secant, step, new.gradient - new.forces @ old.jacobian, change)
        misses = [np.linalg.norm(units * (change - predicted)) for predicted in (first, second)]
        self.is_better = bool(new.cost > (1 - FAST) * old.cost and misses[1] < 0.9 * misses[0])


class LocalModel:
    """In the variables that may move. If there are none, `offset` is 0 and there is no `quadratic`."""

    quadratic: Quadratic

    def __init__(self, point: Iterate, second: SecondOrder | None = None) -> None:
        box, error = point.function.box, point.function.rank_error
        is_held = np.where(point.gradient > 0, point.x <= box.lower, point.x >= box.upper)
        self.point = point
        self.free = free = ~is_held & box.movable & (point.norms > 0)
        #: The cosine of the angle between the residuals and their tangent plane: its square is the share of the cost
        #: that a full step would gain.
        self.offset = 0.0
        if not free.any():
            return
        norms, jacobian = point.norms[free], point.jacobian if free.all() else point.jacobian[:, free]
        gradient, weights = point.gradient[free] / norms, point.weights
        second = second if second is not None and second.is_better else None
        if sparse.issparse(jacobian):
            weights = weights if second is None else np.maximum(point.curvatures, LEAST_CURVATURE * weights)
            self.quadratic = SparseQuadratic(gradient, scaled(jacobian, np.sqrt(weights), 1 / norms), error)
        elif second is not None and second.secant is not None:
            hessian = jacobian.T @ scaled(jacobian, point.curvatures) + second.secant[np.ix_(free, free)]
            self.quadratic = DenseQuadratic.of_hessian(gradient, scaled(hessian, 1 / norms, 1 / norms), error)
        else:
            self.quadratic = DenseQuadratic.of_jacobian(gradient, scaled(jacobian, np.sqrt(weights), 1 / norms), error)
        self.offset = float(np.sqrt(2 * abs(self.quadratic.full_gain)) / point.size)

    @property
    def full_step(self) -> Vector:
        """In the user's units."""
        step = np.zeros(len(self.free))
        step[self.free] = self.quadratic.full_step / self.point.norms[self.free]
        return step


def _updated(secant: Matrix, step: Vector, wanted: Vector, change: Vector) -> Matrix:
    """The nearest symmetric matrix that maps `step` to `wanted`, after shrinking one that is too large."""
    if not (curvature := change @ step) > 0:
        return secant
    if (own := abs(step @ secant @ step)) > 0:
        secant = secant * min(1.0, abs(step @ wanted) / own)
    miss, direction = wanted - secant @ step, change / curvature
    cross = np.outer(miss - 0.5 * (miss @ step) * direction, direction)
    return secant + cross + cross.T if np.isfinite(cross).all() else np.zeros_like(secant)
