"""The covariance of fitted parameters, along the directions that keep the active limits."""

from typing import NamedTuple

import numpy as np

from algencan.callbacks.conversion import Mask, Vector
from algencan.fitting.matrices import Matrix
from algencan.fitting.quadratic import singular_axes

#: Unit normals are dependent below this singular value, which is above the error of their differences.
DEPENDENT = 1e-7
#: A parameter takes part in an undetermined direction if its share is this many times the direction's error.
SHARE = 100


class Covariance(NamedTuple):
    #: For residuals of variance 1. The rows and columns of undetermined parameters are infinite.
    matrix: Matrix
    is_undetermined: Mask
    #: The number of directions that the data determine, and so of degrees of freedom that the fit has used.
    rank: int


def covariance(jacobian: Matrix, errors: Vector, normals: Matrix, is_held: Mask) -> Covariance:
    """`errors` are the columns' relative errors, `normals` the active constraints', and `is_held` the active bounds."""
    n, norms = len(is_held), np.linalg.norm(jacobian, axis=0)
    units = 1 / np.where(norms > 0, norms, norms.max() or 1.0)
    basis = np.eye(n)[:, ~is_held]
    if len(normals) and basis.size:
        normals = (normals * units) @ basis
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        sizes, axes = singular_axes(normals / np.where(lengths > 0, lengths, 1.0))
        basis = basis @ axes[sizes <= DEPENDENT].T
    if not basis.size:
        return Covariance(np.zeros((n, n)), np.zeros(n, bool), 0)
    sizes, axes = singular_axes((jacobian * units) @ basis)
    axes = axes @ basis.T
    blur = 10 * np.linalg.norm(axes * errors, axis=1)
    is_known = sizes > blur
    root = axes[is_known] * units / sizes[is_known, None]
    matrix = root.T @ root
    is_undetermined = (np.abs(axes) > np.clip(SHARE * blur, 1e-8, 1e-2)[:, None])[~is_known].any(axis=0)
    matrix[is_undetermined] = matrix[:, is_undetermined] = np.inf
    return Covariance(matrix, is_undetermined, int(is_known.sum()))
