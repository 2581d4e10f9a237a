"""The dense factoriser."""

cimport numpy as cnp
from libc.string cimport memset
from scipy.linalg.cython_lapack cimport dsytrf, dsytrs

from algencan.linalg.arrays cimport doubles, integers, zero_doubles, zero_integers
from algencan.linalg.factorizer cimport FACTORIZED, WRONG_INERTIA, Factorizer

cnp.import_array()


cdef class Dense(Factorizer):
    cdef object storage
    cdef double* factor
    cdef int* pivots

    def __init__(self, int size, column_start, row_index, watch):
        super().__init__(size, column_start, row_index, watch)
        self.predicted_flops = size ** 3.0 / 3
        self.predicted_entries = size * (size + 1.0) / 2

    cdef int decompose(self, int most_negative) except -1 nogil:
        cdef int i, j, k, info, size = self.size, room = 64 * size
        cdef size_t stride = size
        if size == 0:
            return FACTORIZED
        if self.factor == NULL:
            with gil:
                self.storage = zero_doubles(stride * (stride + 64)), zero_integers(size)
                self.pivots = integers(self.storage[1])
                self.factor = doubles(self.storage[0])
        memset(self.factor, 0, stride * stride * sizeof(double))
        for j in range(size):
            for k in range(self.column_start[j], self.column_start[j + 1]):
                i = self.row_index[k]
                self.factor[j * stride + i] = self.values[k] * self.scale[i] * self.scale[j]
        dsytrf("L", &size, self.factor, &size, self.pivots, self.factor + stride * stride, &room, &info)
        self.positive = self.negative = 0
        j = 0
        while j < size:
            if self.pivots[j] > 0:
                self.positive += self.factor[j * stride + j] > 0
                self.negative += self.factor[j * stride + j] < 0
                j += 1
            else:
                self.positive += 1
                self.negative += 1
                j += 2
        self.zero = size - self.positive - self.negative
        return WRONG_INERTIA if self.negative > most_negative else FACTORIZED

    cdef int substitute(self, double* vector) except -1 nogil:
        cdef int i, info, one = 1, size = self.size
        if size == 0:
            return 0
        for i in range(size):
            vector[i] *= self.scale[i]
        dsytrs("L", &size, &one, self.factor, &size, self.pivots, vector, &size, &info)
        for i in range(size):
            vector[i] *= self.scale[i]
        return 0
