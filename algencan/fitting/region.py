"""A trust region, which looks for a step that gains."""

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.fitting.cost import Iterate
from algencan.fitting.local import LocalModel
from algencan.fitting.quadratic import Solve

#: A step is taken, is good enough to keep the radius, and lets it grow, at these shares of the gain that was predicted.
TAKEN, FAIR, GOOD = 1e-4, 0.25, 0.75
#: A step covers at most this share of the way to a bound, unless the last one ran into it too. Many models degenerate
#: on a bound, such as an amplitude of 0, and would never leave it.
TO_BOUND = 0.9
#: A correction for the residuals' curvature is believed if it is at most this share of its step.
LONGEST_CORRECTION = 0.5
#: If a move of a variable's own size changes the residuals by less than 1 part in this, its size is no guide.
FAINTEST = 1e8


class TrustRegion:
    """`scales` are the user's typical sizes of the variables, if there are any."""

    def __init__(self, point: Iterate, scales: Vector | None) -> None:
        self.point, self.box, self.scales = point, point.function.box, scales
        #: The greatest length that each column has had, and the weights of the variables in the region's norm.
        self.steepest = self.metric = point.norms
        self.was_blocked = np.zeros(self.box.n, bool)
        #: At 0 it starts again, from the size of the variables.
        self.radius = 0.0

    def search(self, local: LocalModel) -> Iterate | None:
        """Shrink the trust region until a step gains. Return where it leads."""
        self.point, self.free = point, free = local.point, local.free
        model = local.quadratic
        self._update_region()
        norms, error = point.norms[free], point.cost_error
        shares = np.where(self.was_blocked, 1.0, TO_BOUND)
        lower, upper = ((shares * (side - point.x))[free] * norms for side in (self.box.lower, self.box.upper))
        metric, has_failed = self.metric[free] / norms, False
        while True:
            step, solve = model.step(metric, self.radius, lower, upper)
            predicted, length = model.gain(step), float(np.linalg.norm(metric * step))
            if not np.isfinite(predicted) or not length > 0 or (has_failed and abs(predicted) <= error):
                return None
            ratio = -1.0
            if predicted > 0:
                trial = self._moved(step, lower, upper)
                if point.cost - trial.cost + error < GOOD * predicted:
                    trial = self._corrected(trial, step, solve, metric, lower, upper)
                ratio = (point.cost - trial.cost + error) / (predicted + error)
            if ratio > TAKEN and trial.is_usable:
                self.was_blocked[free] = (step == lower) | (step == upper)
                if ratio < FAIR:
                    self.radius = 0.5 * length
                elif ratio > GOOD:
                    self.radius = max(self.radius, 2 * length)
                return trial
            self.radius, has_failed = 0.25 * min(length, self.radius), True

    def _update_region(self) -> None:
        point = self.point
        self.steepest = np.maximum(self.steepest, point.norms)
        # A variable with little effect must still move by its own size, or it leaps to where it has none at all.
        self.metric = np.clip(point.size / point.lengths, self.steepest, FAINTEST * self.steepest)
        if self.scales is not None:
            self.metric = 1 / self.scales
        if not self.radius:
            self.radius = float(np.linalg.norm((self.metric * point.lengths)[self.free]))

    def _moved(self, step: Vector, lower: Vector, upper: Vector) -> Iterate:
        point, free, box = self.point, self.free, self.box
        x = point.x.copy()
        x[free] += step / point.norms[free]
        for side, is_reached in (box.lower, step == lower), (box.upper, step == upper):  # exactly, despite rounding
            x[free] = np.where(is_reached & self.was_blocked[free], side[free], x[free])
        return point.function.at(box.clip(x))

    def _corrected(
        self, trial: Iterate, step: Vector, solve: Solve, metric: Vector, lower: Vector, upper: Vector
    ) -> Iterate:
        """Bend the step along a curved valley (Transtrum and Sethna 2012), by what the trial showed of it."""
        point = self.point
        bend = trial.values - point.values - point.jacobian @ (trial.x - point.x)
        push = ((point.weights * bend) @ point.jacobian / point.norms)[self.free]
        if not np.isfinite(push).all():
            return trial
        correction = solve(-push)
        if not np.linalg.norm(metric * correction) <= LONGEST_CORRECTION * np.linalg.norm(metric * step):
            return trial
        other = self._moved(np.clip(step + correction, lower, upper), lower, upper)
        return other if other.cost < trial.cost else trial
