"""The few operations in which a dense Jacobian and a sparse one differ."""

from typing import Any

import numpy as np
from scipy import sparse

from algencan.callbacks.conversion import Mask, Vector

#: A NumPy array or a `csr_array`.
Matrix = Any

#: Sparse algebra pays from this many variables on, if at most this share of the Jacobian is filled.
SPARSE_VARIABLES, SPARSE_SHARE = 100, 0.1
#: A row with more entries than this times √n would fill JᵀJ.
LONG_ROW = 10


def in_best_form(matrix: Matrix) -> Matrix:
    m, n = matrix.shape
    is_sparse = sparse.issparse(matrix)
    if n >= SPARSE_VARIABLES and (matrix.nnz if is_sparse else np.count_nonzero(matrix)) <= SPARSE_SHARE * m * n:
        return sparse.csr_array(matrix)
    return dense(matrix)


def dense(matrix: Matrix) -> Matrix:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def stacked(top: Matrix, bottom: Matrix) -> Matrix:
    """The result has the form of `top`."""
    return sparse.vstack([top, bottom], format="csr") if sparse.issparse(top) else np.vstack([top, dense(bottom)])


def scaled(matrix: Matrix, rows: Vector | float = 1.0, columns: Vector | float = 1.0) -> Matrix:
    if not sparse.issparse(matrix):
        return np.reshape(rows, (-1, 1)) * matrix * columns
    factors = np.repeat(np.broadcast_to(rows, matrix.shape[0]), np.diff(matrix.indptr))
    factors = factors * np.broadcast_to(columns, matrix.shape[1])[matrix.indices]
    return sparse.csr_array((matrix.data * factors, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)


def column_norms(matrix: Matrix, weights: Vector) -> Vector:
    return np.sqrt(weights @ (matrix * matrix))


def is_finite(matrix: Matrix) -> bool:
    return bool(np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all())


def long_rows(matrix: sparse.csr_array) -> Mask:
    return np.diff(matrix.indptr) > LONG_ROW * matrix.shape[1] ** 0.5
