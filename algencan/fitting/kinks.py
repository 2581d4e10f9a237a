"""Fits whose best point lies on a kink, as a hinge's breakpoint often lies on an observation.

Steps on a blend of the Jacobians to either side follow the kink (Burke, Lewis and Overton 2005).
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from algencan.callbacks.conversion import Vector
from algencan.fitting.cost import Iterate
from algencan.fitting.local import LocalModel
from algencan.fitting.matrices import Matrix, column_norms

#: Jacobians are blended over this share of each variable, and at most so many of them.
REACH, MOST_PIECES = 1e-6, 12
#: A column that changes by more than this share over that reach has jumped.
JUMP = 1e-3
#: Ordinary steps take over again after so many that met no kink.
CLEAR_STEPS = 15


def follow_kinks(point: Iterate, acceptable: float, listener: Callable[[Iterate], None]) -> tuple[Iterate, bool]:
    """Return a point no higher, and whether a blend shows no gain there. That blend is then its Jacobian."""
    clear, length = 0, 1.0
    while clear < CLEAR_STEPS and (found := _blended(point, acceptable)) is not None:
        model, is_blend = found
        if model.offset <= acceptable:
            return (model.point if is_blend else point), is_blend
        step, length = model.full_step, 1.0 if is_blend or not clear else min(1.0, 4 * length)
        slope = model.point.gradient @ step
        while not (trial := point.function.at(point.function.box.clip(point.x + length * step))).cost < (
            point.cost + 0.1 * length * slope
        ):
            if not -(length := length / 4) * slope > model.point.cost_error:
                return point, False
        point, clear = trial, 0 if is_blend else clear + 1
        listener(point)
    return point, False


def _blended(point: Iterate, acceptable: float) -> tuple[LocalModel, bool] | None:
    """Add the Jacobian that lies just ahead, until the step still descends there."""
    rows, box = point.function.rows, point.function.box
    pieces, shares = [rows.piece_jacobian(point.x)], np.ones(1)
    while True:
        point = point.afresh()
        blend = sum(share * piece for share, piece in zip(shares, pieces, strict=True))
        # The curvature stays that of one piece, since a row's blend may vanish.
        point.jacobian, point.gradient = pieces[0], point.forces @ blend
        if not point.is_usable:
            return None
        model = LocalModel(point)
        if model.offset <= acceptable or len(pieces) == MOST_PIECES:
            break
        step = model.full_step
        ahead = rows.piece_jacobian(box.clip(point.x + REACH * step / np.abs(step / point.lengths).max()))
        has_jumped = (column_norms(ahead - blend, point.weights) > JUMP * point.norms).any()
        if not (has_jumped and point.forces @ (ahead @ step) > 0.5 * point.gradient @ step):
            break
        pieces.append(ahead)
        gradients = [(point.forces @ piece / point.norms)[model.free] for piece in pieces]
        shares = _shortest(np.column_stack([model.quadratic.root @ model.quadratic.undamped(g) for g in gradients]))
    point.jacobian = blend
    return model, len(pieces) > 1


def _shortest(vectors: Matrix) -> Vector:
    """The shares, which add up to 1, of the shortest vector in the hull of these columns."""
    matrix = np.vstack([vectors / np.abs(vectors).max(), np.ones(vectors.shape[1])])
    shares = nnls(matrix, np.eye(1, len(matrix), len(vectors))[0])[0]
    return shares / shares.sum()
