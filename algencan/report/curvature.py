"""The second-order condition at a KKT point, from the inertia of sparse matrices."""

from typing import Literal

import numpy as np
from scipy import sparse

from algencan.report.point import Mask, Point, Vector, row_sizes, saddle_factor, unit_rows

SecondOrder = Literal["sufficient", "necessary", "violated", "unknown"]

#: How often limits that a direction would cross are held, and the search repeated.
ROUNDS = 8


def second_order(
    point: Point, multipliers: Vector, active: tuple[Mask, Mask], is_pressed: Mask, tolerance: float
) -> tuple[SecondOrder, Vector | None]:
    """The verdict, and a direction of negative curvature if that is "violated".

    A direction must keep the equalities and the limits with a force on them, and may leave the other active limits
    inwards. Those directions are a cone, where the question is NP-hard; so the positive verdicts come from a subspace
    that contains the cone, and the negative one from a direction inside it.
    """
    if point.model.constant_objective:  # 0 are multipliers too, and all others are noise or dependence
        multipliers = np.zeros_like(multipliers)
    if (found := point.hessian(multipliers)) is None or not np.isfinite(found[0].data).all():
        return "unknown", None
    (hessian, error), (at_lower, at_upper) = found, active
    # In these units each row of the Hessian has size 1, unless it is too small beside the objective to be trusted.
    first_slopes = np.nan_to_num(point.first_derivatives[0])
    floor = min(1.0, max(np.abs(point.gradient).max(), np.abs(first_slopes).max(), row_sizes(hessian).max())) or 1.0
    units = sparse.diags_array(np.maximum(row_sizes(hessian), floor) ** -0.5)
    hessian, normals = sparse.csr_array(units @ hessian @ units), unit_rows(sparse.csr_array(point.normals @ units))
    margin, is_held = max(tolerance, 100 * error), (at_lower & at_upper) | ((at_lower | at_upper) & is_pressed)
    if _Subspace(hessian, normals, is_held).is_convex(-margin):
        return "sufficient", None
    for attempt in range(ROUNDS):
        subspace = _Subspace(hessian, normals, is_held)
        if subspace.is_convex(margin):
            return "unknown" if attempt else "necessary", None
        direction = subspace.lowest_direction(margin)
        slopes = normals @ direction
        if np.abs(slopes[is_held]).max(initial=0) > tolerance or not direction @ hessian @ direction < 0:
            break
        crossings = {s: (at_upper & (s * slopes > tolerance)) | (at_lower & (s * slopes < -tolerance)) for s in (1, -1)}
        sign = min(crossings, key=lambda s: np.count_nonzero(crossings[s]))
        if not crossings[sign].any():
            direction = sign * (units @ direction)
            return "violated", direction / np.abs(direction).max()
        is_held = is_held | crossings[sign]
    return "unknown", None


class _Subspace:
    """The Hessian on the directions that keep the held limits."""

    def __init__(self, hessian: sparse.csr_array, normals: sparse.csr_array, is_held: Mask) -> None:
        self.n = hessian.shape[0]
        m = normals.shape[0] - self.n
        self.free = np.flatnonzero(~is_held[m:])
        self.hessian = hessian[self.free][:, self.free]
        self.rows = normals[np.flatnonzero(is_held[:m])][:, self.free]

    def is_convex(self, shift: float) -> bool:
        """Whether the Hessian plus `shift` times the identity is positive definite here."""
        if not (count := len(self.free)):
            return True
        self.factor = saddle_factor(self.hessian + shift * sparse.eye_array(count), self.rows)
        return self.factor.inertia[0] == count

    def lowest_direction(self, low: float) -> Vector:
        """Inverse iteration, with a shift just above the one that makes it convex. `low` is one that doesn't."""
        high, count = 2 * abs(self.hessian).sum(axis=1).max() + low, len(self.free)
        while high > 1.2 * low:
            middle = np.sqrt(low * high)
            low, high = (low, middle) if self.is_convex(middle) else (middle, high)
        self.is_convex(1.05 * high)
        vector = np.random.default_rng(0).standard_normal(count)
        for _ in range(25):
            vector = self.factor.solve(np.append(vector, np.zeros(self.rows.shape[0])))[:count]
            vector /= np.abs(vector).max()
        direction = np.zeros(self.n)
        direction[self.free] = vector
        return direction
