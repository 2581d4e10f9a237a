"""The step that a quadratic model of the objective and a linear one of the constraints propose, and its judge."""

from typing import NamedTuple

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.method.black_box.quadratic import solve_quadratic
from algencan.method.black_box.view import View

RELAXATION_WEIGHT = 1e6  # removing the violation counts this much more than the objective's model
INDEPENDENT = 1e-8  # the least singular value of unit normals that adds a direction
FLAT = 1e-14, 1e-10  # the least curvature, as shares of the largest one and of the gradient: rounding hides less
ACROSS = 1e-3  # across a face, a curvature of this share of the gradient keeps the quadratic program well posed
NEARLY = 1e-8  # of a step: the least curvature can leave it this short of a bound
OVERWEIGHT = 1.3  # a row's weight must exceed its multiplier, or the merit function's minimum would violate it


class Proposal(NamedTuple):
    step: Vector
    multipliers: Vector
    bound_multipliers: Vector
    #: The share of the linearised violation that is left: above 0 when the linear rows contradict each other.
    relaxation: float

    def end(self, view: View, x: Vector) -> Vector:
        """Put the end of the whole step, `x`, exactly on the bounds that hold it, or that it all but reaches."""
        held, beyond = self.bound_multipliers[: len(x)], x + NEARLY * self.step[: len(x)]
        held = np.where(held != 0, held, np.sign(beyond - view.box.clip(beyond)))
        return np.where(held > 0, view.box.upper, np.where(held < 0, view.box.lower, view.box.clip(x)))


def first_proposal(view: View) -> Proposal:
    return Proposal(np.zeros_like(view.x), view.multipliers, np.zeros_like(view.x), 0.0)


def propose(view: View, root: Vector, slopes: Vector, constraints: Vector) -> Proposal | None:
    """The step from the view's point, for stacked `slopes` and the values of the constraints."""
    limits = view.row_lower - constraints, view.row_upper - constraints
    return solve(root, slopes[0], slopes[1:], limits, (view.box.lower - view.x, view.box.upper - view.x))


def solve(
    root: Vector, gradient: Vector, rows: Vector, limits: tuple[Vector, Vector], room: tuple[Vector, Vector]
) -> Proposal | None:
    """Minimise the model with `rows @ step` within `limits` and the step within `room`. See `solve_quadratic`."""
    m, n = rows.shape
    normals = np.concatenate([rows, np.eye(n)])
    lower, upper = np.concatenate([limits[0], room[0]]), np.concatenate([limits[1], room[1]])
    found, relaxation = solve_quadratic(root, gradient, normals, lower, upper), 0.0
    if found is None:  # one more variable moves the limits towards the point (Powell 1978)
        excess, lengths = np.clip(0.0, lower, upper), np.sum((normals @ root.T) ** 2, axis=1)
        weight = np.sum((root @ gradient) ** 2) + np.max(excess**2 / np.where(lengths > 0, lengths, np.inf))
        wider = np.zeros((n + 1, n + 1))
        wider[:n, :n], wider[n, n] = root, (RELAXATION_WEIGHT * weight or 1.0) ** -0.5
        found = solve_quadratic(wider, np.append(gradient, 0), np.column_stack([normals, excess]), lower, upper)
        if found is None:
            return None
        relaxation = float(found[0][n])
    step, multipliers = found[0][:n], found[1]
    is_finite = np.isfinite(step).all() and np.isfinite(multipliers).all()
    return Proposal(step, multipliers[:m], multipliers[m:], relaxation) if is_finite else None


def face_normals(view: View, slopes: Vector, proposal: Proposal) -> Vector:
    """The normals of the rows and bounds that held a proposal."""
    is_held = (proposal.multipliers != 0) | (view.row_lower == view.row_upper)
    is_bound = (proposal.bound_multipliers != 0) | ~view.box.movable
    return np.concatenate([slopes[1:][is_held], np.eye(len(view.x))[is_bound]])


def split_space(normals: Vector) -> tuple[Vector, Vector]:
    """Orthonormal rows that span the normals, and others for the face along which those stay 0."""
    lengths = np.linalg.norm(normals, axis=1)
    if not lengths.any():
        return normals[:0], np.eye(normals.shape[1])
    _, singular, basis = np.linalg.svd(normals[lengths > 0] / lengths[lengths > 0, None])
    rank = int(np.count_nonzero(singular > INDEPENDENT))
    return basis[:rank], basis[rank:]


def convex_root(hessian: Vector, gradient: Vector, normals: Vector, radius: float) -> Vector:
    """The inverse root of a positive definite matrix that gives the same step as `hessian` on a face, if it can.

    A curvature that is negative on the face is mirrored, and one too small to keep the step within `radius` is raised.
    """
    across, along = split_space(normals)
    steepest = np.abs(gradient).max() / radius
    least = FLAT[0] * np.abs(hessian).max() + FLAT[1] * steepest or 1.0
    curvatures, vectors = np.linalg.eigh(along @ hessian @ along.T)
    along = vectors.T @ along
    along /= np.sqrt(np.maximum(np.abs(curvatures), np.abs(along @ gradient) / radius + least))[:, None]
    coupling = across @ hessian @ along.T
    curvatures, vectors = np.linalg.eigh(across @ hessian @ across.T - coupling @ coupling.T)
    across = vectors.T @ (across - coupling @ along)
    return np.concatenate([along, across / np.sqrt(np.maximum(np.abs(curvatures), ACROSS * steepest + least))[:, None]])


class Merit:
    """The objective plus each row's weighted violation, with weights that follow the multipliers (Powell 1978)."""

    def __init__(self, view: View) -> None:
        self.view, self.weights = view, np.zeros(len(view.row_lower))

    def __call__(self, values: Vector) -> float:
        return float(values[0] + self.weights @ self.view.excess(values))

    def promise(self, multipliers: Vector, change: float, relaxation: float, sizes: Vector) -> float:
        """Fit the weights to a step whose model changes the objective so. Returns by how much the merit should fall."""
        view, forces = self.view, OVERWEIGHT * np.abs(multipliers)
        self.weights = np.maximum(forces, 0.5 * (self.weights + forces))
        removed = (1 - relaxation) * view.excess(view.values)
        if removed.any() and self.weights @ removed <= change + 0.1 * abs(change):
            shares = 1 / (np.linalg.norm(view.slopes[1:] * sizes, axis=1) + removed + np.finfo(float).tiny)
            shares[removed == 0] = 0
            self.weights += (2 * abs(change) or 1.0) * shares / (shares @ removed)
        return float(self.weights @ removed - change)

    def doubt(self, errors: Vector, values: Vector) -> float:
        """The merit's error, from that of each row: one that is well inside its limits has no part in it."""
        slack = np.minimum(values[1:] - self.view.row_lower, self.view.row_upper - values[1:])
        return float(errors[0] + self.weights @ np.where(slack < errors[1:], errors[1:], 0.0))


def shorter(length: float, promise: float, change: float) -> float:
    """The next length of a step that was to gain `promise` in all, and changed the merit by `change` at `length`."""
    share = 0.5 * promise * length / (change + promise * length or np.nan)
    return length * (min(max(share, 0.1), 0.5) if share == share else 0.2)
