"""The function that a fit minimises, and what is known of it at one point."""

from functools import cached_property

import numpy as np

from algencan.callbacks.box import Box
from algencan.callbacks.conversion import EPSILON, Vector
from algencan.fitting.losses import Loss, Terms
from algencan.fitting.matrices import Matrix, column_norms, is_finite
from algencan.fitting.residuals import Rows

#: Residuals within this many rounding errors of 0 are an exact fit, to a test with this tolerance.
ROUNDINGS, FINEST = 10, 1e-8
#: Noise is no reason to give up a direction that is merely ill-conditioned.
LARGEST_RANK_ERROR = 1e-5
#: Noise is only estimated, so it may be this many times larger. Worse differences than the second vouch for nothing.
NOISE_MARGIN, LARGEST_BLUR = 3, 0.02


class EvaluationsSpent(Exception):
    pass


class Cost:
    """The loss of the residuals. It counts evaluations as SciPy does: without those for differences."""

    def __init__(self, residuals: Rows, loss: Loss, box: Box, max_evaluations: float) -> None:
        self.rows, self.loss, self.box, self.max_evaluations = residuals, loss, box, max_evaluations
        self.evaluations = self.jacobians = 0

    def at(self, x: Vector) -> "Iterate":
        if self.evaluations >= self.max_evaluations:
            raise EvaluationsSpent
        self.evaluations += 1
        return Iterate(self, x, self.rows.values(x))

    def terms(self, values: Vector) -> Terms:
        return self.loss(values)

    def jacobian(self, x: Vector) -> Matrix:
        self.jacobians += 1
        return self.rows.jacobian(x)

    @property
    def rank_error(self) -> float:
        """The Jacobian's relative error, as far as it may be used to call columns dependent."""
        return min(max(self.rows.derivative_error, ROUNDINGS * EPSILON), LARGEST_RANK_ERROR)


class Iterate:
    """A point. Its derivatives are evaluated when they are first asked for."""

    def __init__(self, function: Cost, x: Vector, values: Vector) -> None:
        self.function, self.x, self.values = function, x, values
        self.cost, self.forces, self.curvatures, self.weights = function.terms(values)

    def afresh(self) -> "Iterate":
        """The same point, after the differences have changed."""
        return Iterate(self.function, self.x, self.values)

    def reweighted(self) -> "Iterate":
        """The same point, after the terms have changed."""
        point = self.afresh()
        point.jacobian = self.jacobian
        return point

    @property
    def is_usable(self) -> bool:
        return bool(np.isfinite(self.cost)) and is_finite(self.jacobian) and is_finite(self.norms)

    @cached_property
    def jacobian(self) -> Matrix:
        return self.function.jacobian(self.x)

    @cached_property
    def gradient(self) -> Vector:
        return self.forces @ self.jacobian

    @cached_property
    def norms(self) -> Vector:
        """The lengths of the weighted Jacobian's columns."""
        return column_norms(self.jacobian, self.weights)

    @cached_property
    def lengths(self) -> Vector:
        """The size of each variable."""
        return np.maximum(np.abs(self.x), self.function.box.sizes)

    @cached_property
    def magnitudes(self) -> Vector:
        """The size of what each row adds up, to which its rounding error is proportional."""
        return np.abs(self.values) + abs(self.jacobian) @ np.abs(self.x)

    @cached_property
    def size(self) -> float:
        """The length of the weighted residuals; in an exact fit, a length beside which rounding is negligible."""
        squares = np.sum(self.forces**2 / np.where(self.weights > 0, self.weights, 1.0))
        effects = (self.norms * self.lengths)[self.norms > 0]  # for a fit at x = 0, where nothing is added up
        terms = np.sqrt(self.weights @ self.magnitudes**2) + FINEST * min(effects, default=0.0)
        return float(max(np.sqrt(squares), ROUNDINGS * EPSILON / FINEST * terms)) or 1.0

    @cached_property
    def cost_error(self) -> float:
        """A change of the cost below this says nothing."""
        error = self.function.rows.value_error
        rounding = error * np.linalg.norm(self.forces * self.magnitudes) + EPSILON * abs(self.cost)
        noise = self.function.rows.noise
        return float(ROUNDINGS * rounding + np.sum((np.abs(self.forces) + self.weights * noise) * noise))

    @cached_property
    def blur(self) -> float:
        """The cosine that noise can hide: by itself, and through the differences."""
        rows = self.function.rows
        noise = np.sqrt(np.sum(self.weights * rows.noise**2))
        return float(noise and NOISE_MARGIN * (noise / self.size + min(rows.derivative_error, LARGEST_BLUR)))
