"""Constraints as further residuals, so that the same steps find a fit that nearly meets them."""

from collections.abc import Callable

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.fitting.cost import Cost, Iterate
from algencan.fitting.descent import Descent, Ending
from algencan.fitting.losses import Terms
from algencan.fitting.matrices import Matrix, scaled, stacked
from algencan.fitting.residuals import ModelRows

#: Beside the residuals' curvature, each constraint's is this at first. It grows while the violation is slow to fall.
FIRST_PENALTY, GROWTH, LAST_PENALTY = 10.0, 10.0, 1e7
REQUIRED_PROGRESS = 0.05
MOST_ROUNDS = 16
#: A longer round is creeping along curved constraints, which the ordinary solve follows far faster.
ROUND_STEPS = 20


class Penalised(Cost):
    """The augmented Lagrangian of a fit. It is its own rows: the residuals, then the constraints."""

    def __init__(self, plain: Cost, constraints: ModelRows) -> None:
        self.plain, self.constraints, self.rows, self.box = plain, constraints, self, plain.box
        self.lower, self.upper = constraints.problem.constraint_lower, constraints.problem.constraint_upper
        self.noise: Vector | float = 0.0
        self.multipliers, self.penalties = np.zeros(len(self.lower)), np.ones(len(self.lower))

    @property
    def value_error(self) -> float:
        return max(self.plain.rows.value_error, self.constraints.value_error)

    @property
    def derivative_error(self) -> float:
        return max(self.plain.rows.derivative_error, self.constraints.derivative_error)

    def sharpen(self) -> bool:
        return self.plain.rows.sharpen() | self.constraints.sharpen()

    def find_noise(self, x: Vector, magnitudes: Vector) -> bool:
        if is_found := self.plain.rows.find_noise(x, magnitudes[: -len(self.lower)]):
            self.noise = np.append(self.plain.rows.noise, np.zeros(len(self.lower)))
        return is_found

    def values(self, x: Vector) -> Vector:
        return np.append(self.plain.at(x).values, self.constraints.values(x))

    def at(self, x: Vector) -> Iterate:
        return Iterate(self, x, self.values(x))

    def jacobian(self, x: Vector) -> Matrix:
        return stacked(self.plain.jacobian(x), self.constraints.jacobian(x))

    def piece_jacobian(self, x: Vector) -> Matrix:
        return stacked(self.plain.rows.piece_jacobian(x), self.constraints.jacobian(x))

    def terms(self, values: Vector) -> Terms:
        own = self.plain.terms(values[: -len(self.lower)])
        shifted = values[-len(self.lower) :] + self.multipliers / self.penalties
        excess = shifted - np.clip(shifted, self.lower, self.upper)
        forces, weights = self.penalties * excess, self.penalties * ((shifted <= self.lower) | (shifted >= self.upper))
        parts = zip(own[1:], (forces, weights, weights), strict=True)
        return Terms(own.cost + 0.5 * float(forces @ excess), *(np.append(*pair) for pair in parts))

    def without_constraints(self, point: Iterate) -> Iterate:
        plain = Iterate(self.plain, point.x, point.values[: -len(self.lower)])
        plain.jacobian = point.jacobian[: -len(self.lower)]
        return plain


class PenaltyDescent(Descent):
    """The method of multipliers around the descent. Whatever it leaves undone is for the ordinary solve."""

    def __init__(
        self, start: Iterate, constraints: ModelRows, scales: Vector | None, listener: Callable[[Iterate], None]
    ) -> None:
        self.cost = cost = Penalised(start.function, constraints)
        point = Iterate(cost, start.x, np.append(start.values, constraints.values(start.x)))
        super().__init__(point, scales, lambda point: listener(cost.without_constraints(point)))
        self.region.steepest = start.norms

    @property
    def answer(self) -> tuple[Iterate, Vector]:
        return self.cost.without_constraints(self.point), self.point.forces[-len(self.cost.lower) :]

    def run(self, aim: float, acceptable: float) -> Ending:
        cost, m, penalty, last, ending = self.cost, len(self.cost.lower), FIRST_PENALTY, 1.0, Ending.STUCK
        for _ in range(MOST_ROUNDS):
            if not self.point.is_usable or penalty > LAST_PENALTY:
                break
            cost.penalties = penalty * self._unit_penalties()
            self.point, self.steps_left = self.point.reweighted(), ROUND_STEPS
            if (ending := super().run(max(aim, 0.01 * last), acceptable)) is Ending.SPENT:
                break
            forces = self.point.forces[-m:]
            distance = np.linalg.norm((forces - cost.multipliers) / np.sqrt(penalty * cost.penalties)) / self.point.size
            if max(distance, 0.01 * last) <= aim or (distance <= acceptable and ending is not Ending.CONVERGED):
                break
            if distance > max(REQUIRED_PROGRESS * last, aim):
                penalty *= GROWTH
            cost.multipliers, last = forces, min(float(distance), 1.0)
        return ending

    def _unit_penalties(self) -> Vector:
        """Those with which a move across each constraint costs as much as one that changes the residuals."""
        point, m = self.point, len(self.cost.lower)
        plain = self.cost.without_constraints(point)
        norms, size = plain.norms, plain.size
        normals = scaled(point.jacobian[-m:], 1.0, self.cost.box.movable / np.maximum(norms, size / point.lengths))
        squares = (normals * normals).sum(axis=1) + (1e-2 * self._violations() / size) ** 2
        return 1 / np.where(squares > 0, squares, 1.0)

    def _violations(self) -> Vector:
        values = self.point.values[-len(self.cost.lower) :]
        return values - np.clip(values, self.cost.lower, self.cost.upper)
