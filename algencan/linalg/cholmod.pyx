"""CHOLMOD's Cholesky factorisation through scikit-sparse, for positive definite matrices."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from algencan.linalg.arrays cimport doubles, zero_doubles
from algencan.linalg.factorizer cimport FACTORIZED, WRONG_INERTIA, Factorizer

import numpy as np
from scipy.sparse import csc_matrix, diags_array, tril

cnp.import_array()


cdef class Cholmod(Factorizer):
    """Factorises in our `ordering`, which is at hand and is chosen in the same way as CHOLMOD's own."""

    cdef object library, order, matrix, sources, refactor, back_solve, too_large
    cdef double memory_limit

    def __init__(self, int size, column_start, row_index, ordering, double memory_limit, watch):
        super().__init__(size, column_start, row_index, watch)
        try:
            from sksparse import cholmod
        except ImportError as error:
            raise ImportError(
                "the linear solver 'cholmod' needs scikit-sparse: in a clone of algencan, "
                'run pip install ".[suitesparse]"'
            ) from error
        self.library = cholmod
        self.too_large = getattr(cholmod, "CholmodOverflowError", None) or cholmod.CholmodTooLargeError
        self.order = ordering.order
        self.memory_limit = memory_limit
        self.predicted_flops = ordering.flops
        self.predicted_entries = ordering.entries

    cdef int prepare(self) except -1:
        if 8 * self.predicted_entries > self.memory_limit:
            raise MemoryError(f"a factor of {self.predicted_entries:.3g} entries does not fit in the memory limit")
        count = self.column_start[self.size]
        numbers = np.arange(1.0, count + 1)
        lower = csc_matrix((numbers, self.arrays[1][:count], self.arrays[0]), shape=(self.size, self.size))
        whole = (lower + lower.T - diags_array(lower.diagonal())).tocsr()
        self.matrix = csc_matrix(tril(whole[self.order][:, self.order]))
        self.matrix.sort_indices()
        self.sources = self.matrix.data.astype(np.intp) - 1
        # The simplicial mode would go on past a negative pivot.
        if hasattr(self.library, "analyze"):  # before scikit-sparse 0.5
            factor = self.library.analyze(self.matrix, mode="supernodal", ordering_method="natural")
            self.refactor, self.back_solve = factor.cholesky_inplace, factor
        else:
            factor = self.library.CholeskyFactor(self.matrix, lower=True, order="natural", supernodal_mode="supernodal")
            self.refactor, self.back_solve = factor.factorize, factor.solve
        return 0

    cdef int cholesky(self) except -1:
        cdef const cnp.npy_intp* sources
        cdef double* permuted
        cdef int k
        if self.most_negative > 0:
            raise ValueError("CHOLMOD factorises positive definite matrices only")
        try:
            if self.refactor is None:
                self.prepare()
            sources = <const cnp.npy_intp*> cnp.PyArray_DATA(self.sources)
            permuted = doubles(self.matrix.data)
            for k in range(self.column_start[self.size]):
                permuted[k] = self.values[sources[k]]
                if not fabs(permuted[k]) < INFINITY:
                    return WRONG_INERTIA
            self.refactor(self.matrix)
        except self.library.CholmodNotPositiveDefiniteError:
            return WRONG_INERTIA
        except (self.library.CholmodOutOfMemoryError, self.too_large) as error:
            raise MemoryError(f"CHOLMOD has no memory for a factor of {self.predicted_entries:.3g} entries") from error
        return FACTORIZED

    cdef int decompose(self) except -1 nogil:
        if self.watch is not None:
            self.watch.check()
        self.positive = self.size
        self.decompositions += 1
        with gil:
            return self.cholesky()

    cdef int substitute(self, const double* target, double* solution) except -1 nogil:
        with gil:
            array = zero_doubles(self.size)
            memcpy(doubles(array), target, self.size * sizeof(double))
            array[self.order] = self.back_solve(array[self.order])
            memcpy(solution, doubles(array), self.size * sizeof(double))
        return 0
