"""The dense factoriser: LAPACK's Cholesky and Bunch-Kaufman factorisations."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dtrsv
from scipy.linalg.cython_lapack cimport dpotrf, dsytrf, dsytrs

from algencan.linalg.arrays cimport doubles, integers, zero_doubles, zero_integers
from algencan.linalg.factorizer cimport FACTORIZED, WRONG_INERTIA, Factorizer

cnp.import_array()

cdef int WORK_COLUMNS = 64


cdef class Dense(Factorizer):
    cdef double memory_limit
    cdef object storage
    cdef double* factor
    cdef int* pivots

    def __init__(self, int size, column_start, row_index, double memory_limit, watch):
        super().__init__(size, column_start, row_index, watch)
        self.memory_limit = memory_limit
        self.predicted_flops = <double> size * size * size / 3
        self.predicted_entries = <double> size * size

    cdef int allocate(self) except -1:
        if 8 * self.predicted_entries > self.memory_limit:
            raise MemoryError(f"a dense matrix of order {self.size} does not fit in the memory limit")
        self.storage = zero_doubles(<cnp.npy_intp> self.size * (self.size + WORK_COLUMNS)), zero_integers(self.size)
        self.pivots = integers(self.storage[1])
        self.factor = doubles(self.storage[0])
        return 0

    cdef bint load(self) noexcept nogil:
        """Copies the scaled matrix in. Returns whether it is finite."""
        cdef int i, j, k
        cdef double* column = self.factor
        cdef bint finite = True
        for j in range(self.size):
            memset(column + j, 0, (self.size - j) * sizeof(double))
            for k in range(self.column_start[j], self.column_start[j + 1]):
                i = self.row_index[k]
                column[i] = self.values[k] * self.scale[i] * self.scale[j]
                finite &= fabs(column[i]) < INFINITY
            column += self.size
        return finite

    cdef int decompose(self) except -1 nogil:
        cdef int info = 0, size = self.size, room = WORK_COLUMNS * size
        self.positive = self.negative = self.zero = 0
        self.decompositions += 1
        if size == 0:
            return FACTORIZED
        if self.factor == NULL:
            with gil:
                self.allocate()
        if self.watch is not None:
            self.watch.check()
        if not self.load():
            return WRONG_INERTIA
        if self.most_negative == 0:
            dpotrf("L", &size, self.factor, &size, &info)
            self.positive = size
            return FACTORIZED if info == 0 else WRONG_INERTIA
        dsytrf("L", &size, self.factor, &size, self.pivots, self.factor + <size_t> size * size, &room, &info)
        self.count_inertia()
        return WRONG_INERTIA if self.negative > self.most_negative else FACTORIZED

    cdef void count_inertia(self) noexcept nogil:
        cdef size_t j = 0, size = self.size
        while j < size:
            if self.pivots[j] > 0:
                self.positive += self.factor[j * size + j] > self.negligible
                self.negative += self.factor[j * size + j] < -self.negligible
                j += 1
            else:  # Bunch and Kaufman's 2×2 pivots are indefinite
                self.positive += 1
                self.negative += 1
                j += 2
        self.zero = self.size - self.positive - self.negative

    cdef int substitute(self, const double* target, double* vector) except -1 nogil:
        cdef int i, info, one = 1, size = self.size
        if size == 0:
            return 0
        for i in range(size):
            vector[i] = target[i] * self.scale[i]
        if self.most_negative == 0:
            dtrsv("L", "N", "N", &size, self.factor, &size, vector, &one)
            dtrsv("L", "T", "N", &size, self.factor, &size, vector, &one)
        else:
            dsytrs("L", &size, &one, self.factor, &size, self.pivots, vector, &size, &info)
        for i in range(size):
            vector[i] *= self.scale[i]
        return 0
