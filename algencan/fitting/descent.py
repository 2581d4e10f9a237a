"""Trust-region steps on a Gauss-Newton model, or on one with a secant term when that predicts better."""

from collections.abc import Callable
from enum import Enum, auto

import numpy as np
from scipy import sparse

from algencan.callbacks.conversion import EPSILON, Vector
from algencan.fitting.cost import Iterate
from algencan.fitting.matrices import Matrix, scaled
from algencan.fitting.quadratic import DenseQuadratic, Quadratic, Solve, SparseQuadratic

#: A step is taken, is good enough to keep the radius, and lets it grow, at these shares of the gain that was predicted.
TAKEN, FAIR, GOOD = 1e-4, 0.25, 0.75
#: A step covers at most this share of the way to a bound, unless the last one ran into it too. Many models degenerate
#: on a bound, such as an amplitude of 0, and would never leave it.
TO_BOUND = 0.9
#: A correction for the residuals' curvature is believed if it is at most this share of its step.
LONGEST_CORRECTION = 0.5
#: While steps cut the cost by more than this share, the residuals may yet vanish and Gauss-Newton is best.
FAST = 0.2
#: Once the gain that is left is acceptable, give up after so many steps that fail to halve it.
PATIENCE = 3
#: Forward differences guide the steps until the residuals' angle with their tangent plane has this cosine.
COARSE = 1e-4
#: If a move of a variable's own size changes the residuals by less than 1 part in this, its size is no guide.
FAINTEST = 1e8
#: Noise is looked for when steps below the first share of each variable are mispredicted by the second.
SHORT, SURPRISE, MOST_EXAMINATIONS = 1e-3, 0.01, 6
#: Under noise, the steps aim at this share of the cosine that it can hide.
FINE_BLUR = 0.05
#: A sparse model can't be indefinite, so a row keeps this share of its weight where a robust loss is concave.
LEAST_CURVATURE = 1e-2


class Ending(Enum):
    CONVERGED = auto()
    #: The gain that is left is acceptable, and shrinks only slowly.
    SLOW = auto()
    #: No step gains more than the cost's error.
    STUCK = auto()
    #: Noise has been found, so the steps must begin again.
    NOISY = auto()


class Descent:
    """Moves `point` downhill. `scales` are the user's typical sizes of the variables, if there are any."""

    def __init__(self, point: Iterate, scales: Vector | None, listener: Callable[[Iterate], None]) -> None:
        self.point, self.box, self.scales, self.listener = point, point.function.box, scales, listener
        #: The greatest length that each column has had, and the weights of the variables in the trust region's norm.
        self.steepest = self.metric = point.norms
        self.was_blocked = np.zeros(self.box.n, bool)
        #: Estimates Σ force · ∇²residual, which Gauss-Newton leaves out (Dennis, Gay and Welsch 1981).
        self.secant: Matrix | None = None
        self.is_second_order = self.is_sharp = False
        self.radius, self.surprises, self.examinations = 0.0, 0, 0
        self.examined: Vector | None = None
        #: The cosine of the angle between the residuals and their tangent plane: its square is the share of the cost
        #: that a full step would gain.
        self.offset = np.inf

    @property
    def answer(self) -> tuple[Iterate, Vector]:
        """The point, and the multipliers of its constraints."""
        return self.point, np.empty(0)

    def run(self, aim: float, acceptable: float) -> Ending:
        """Go on until the offset is below `aim`, with the best derivatives that there are."""
        while True:
            ending = self.descend(aim if self.is_sharp else max(aim, COARSE), acceptable)
            if ending is Ending.NOISY:
                continue
            # A column of zeros may only be flat on a short step.
            is_doubtful = self.offset > acceptable or (self.box.movable & (self.point.norms == 0)).any()
            if is_doubtful and self._finds_noise():
                continue
            if self.point.function.rows.sharpen() and (point := self.point.afresh()).is_usable:
                self.point = point
            elif self.is_sharp or ending is not Ending.CONVERGED:
                return ending
            self.is_sharp = True

    def descend(self, aim: float, acceptable: float) -> Ending:
        self.radius, least, misses = 0.0, np.inf, 0
        while (model := self._model()) is not None and self.offset > max(aim, FINE_BLUR * self.point.blur):
            is_faint = self.offset <= max(acceptable, self.point.blur) or model.full_gain <= self.point.cost_error
            misses = misses + 1 if is_faint and self.offset**2 > 0.5 * least**2 else 0
            least = min(least, self.offset)
            if misses >= PATIENCE:
                return Ending.SLOW
            if (trial := self._search(model)) is None:
                return Ending.STUCK
            old, self.point = self.point, trial
            self._learn(old, trial)
            self.listener(trial)
            if self._is_surprising(old, trial) and self._finds_noise():
                return Ending.NOISY
        return Ending.CONVERGED

    def _is_surprising(self, old: Iterate, new: Iterate) -> bool:
        """Whether a short step changed the residuals otherwise than the Jacobian said, again and again."""
        step = new.x - old.x
        change = old.jacobian @ step
        miss = np.linalg.norm(new.values - old.values - change)
        is_missed = miss > SURPRISE * np.linalg.norm(change) + 1e3 * EPSILON * np.linalg.norm(old.magnitudes)
        self.surprises += bool(is_missed and (np.abs(step) <= SHORT * old.lengths).all())
        return self.surprises >= 4**self.examinations

    def _finds_noise(self) -> bool:
        point = self.point
        if self.examinations >= MOST_EXAMINATIONS or self.examined is point.x:
            return False
        self.examinations, self.examined = self.examinations + 1, point.x
        if not point.function.rows.find_noise(point.x, point.magnitudes):
            return False
        if (point := point.afresh()).is_usable:  # what the short differences taught is worthless
            self.point, self.steepest, self.secant, self.is_second_order = point, point.norms, None, False
        return True

    def _model(self) -> Quadratic | None:
        """The model in the variables that may move, if there are any."""
        point, box, error = self.point, self.box, self.point.function.rank_error
        is_held = np.where(point.gradient > 0, point.x <= box.lower, point.x >= box.upper)
        self.free = free = ~is_held & box.movable & (point.norms > 0)
        self.offset = 0.0
        if not free.any():
            return None
        norms, jacobian = point.norms[free], point.jacobian if free.all() else point.jacobian[:, free]
        gradient, weights = point.gradient[free] / norms, point.weights
        model: Quadratic
        if sparse.issparse(jacobian):
            weights = np.maximum(point.curvatures, LEAST_CURVATURE * weights) if self.is_second_order else weights
            model = SparseQuadratic(gradient, scaled(jacobian, np.sqrt(weights), 1 / norms), error)
        elif self.is_second_order and self.secant is not None:
            hessian = jacobian.T @ scaled(jacobian, point.curvatures) + self.secant[np.ix_(free, free)]
            model = DenseQuadratic.of_hessian(gradient, scaled(hessian, 1 / norms, 1 / norms), error)
        else:
            model = DenseQuadratic.of_jacobian(gradient, scaled(jacobian, np.sqrt(weights), 1 / norms), error)
        self.offset = np.sqrt(2 * abs(model.full_gain)) / point.size
        return model

    def _search(self, model: Quadratic) -> Iterate | None:
        """Shrink the trust region until a step gains. Return where it leads."""
        point, free = self.point, self.free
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

    def _learn(self, old: Iterate, new: Iterate) -> None:
        """Choose the model that best explains how the gradient changed, and update the secant term."""
        step, change = new.x - old.x, new.gradient - old.gradient
        units = np.where(self.free & (new.norms > 0), 1 / new.norms, 0.0)
        least = max(10 * new.function.rank_error, new.blur) * new.size
        if np.linalg.norm(units * change) <= least:
            return
        move = new.jacobian @ step
        first, second = ((weights * move) @ new.jacobian for weights in (new.weights, new.curvatures))
        if not sparse.issparse(new.jacobian):
            secant = np.zeros((len(step), len(step))) if self.secant is None else self.secant
            second = second + secant @ step
            self.secant = _updated(secant, step, new.gradient - new.forces @ old.jacobian, change)
        misses = [np.linalg.norm(units * (change - predicted)) for predicted in (first, second)]
        self.is_second_order = bool(new.cost > (1 - FAST) * old.cost and misses[1] < 0.9 * misses[0])


def _updated(secant: Matrix, step: Vector, wanted: Vector, change: Vector) -> Matrix:
    """The nearest symmetric matrix that maps `step` to `wanted`, after shrinking one that is too large."""
    if not (curvature := change @ step) > 0:
        return secant
    if (own := abs(step @ secant @ step)) > 0:
        secant = secant * min(1.0, abs(step @ wanted) / own)
    miss, direction = wanted - secant @ step, change / curvature
    cross = np.outer(miss - 0.5 * (miss @ step) * direction, direction)
    return secant + cross + cross.T if np.isfinite(cross).all() else np.zeros_like(secant)
