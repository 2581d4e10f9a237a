"""A sparse matrix for many products. SciPy builds a new one for each transpose or scaling, which costs far more."""

import copy
from functools import cached_property

import numpy as np
from scipy import sparse

from algencan.callbacks.conversion import Indices, Mask, Vector


class Entries:
    def __init__(self, matrix: sparse.csr_array, rows: Indices | None = None) -> None:
        self.matrix, self.values, self.columns = matrix, matrix.data, matrix.indices.astype(np.intp)
        self.rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)) if rows is None else rows

    def _with(self, values: Vector) -> "Entries":
        matrix = copy.copy(self.matrix)
        matrix.data = values
        return Entries(matrix, self.rows)

    def scaled(self, rows: Vector, columns: Vector) -> "Entries":
        """A factor of 0 clears an entry, even one that isn't finite."""
        factors = rows[self.rows] * columns[self.columns]
        return self._with(np.where(factors != 0, self.values * factors, 0.0))

    @cached_property
    def sizes(self) -> "Entries":
        return self._with(np.abs(self.values))

    @cached_property
    def transposed(self) -> sparse.csc_array:
        return self.matrix.T

    def __matmul__(self, vector: Vector | Mask) -> Vector:
        return self.matrix @ vector
