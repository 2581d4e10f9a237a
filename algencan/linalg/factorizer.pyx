"""What all factorisers share: scaling and iterative refinement."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from algencan.linalg.arrays cimport doubles, integers, zero_doubles

cnp.import_array()


cdef class Factorizer:
    def __init__(self, int size, column_start, row_index, Watch watch):
        self.size = size
        self.watch = watch
        work = zero_doubles(4 * <cnp.npy_intp> size)
        self.arrays = (column_start, row_index, work)
        self.column_start = integers(column_start)
        self.row_index = integers(row_index)
        self.scale = doubles(work)
        self.work = self.scale + size

    cdef int factorize(self, const double* values, int most_negative) except -1 nogil:
        cdef int i, j, k, _
        cdef double entry
        self.values = values
        for i in range(self.size):
            self.scale[i] = 1
        for _ in range(3):
            for i in range(self.size):
                self.work[i] = 0
            for j in range(self.size):
                for k in range(self.column_start[j], self.column_start[j + 1]):
                    i = self.row_index[k]
                    entry = fabs(values[k]) * self.scale[i] * self.scale[j]
                    if not entry < INFINITY:
                        return WRONG_INERTIA
                    self.work[i] = max(self.work[i], entry)
                    self.work[j] = max(self.work[j], entry)
            for i in range(self.size):
                if self.work[i] > 0:
                    self.scale[i] /= sqrt(self.work[i])
        return self.decompose(most_negative)

    cdef int solve(self, double* vector, double tolerance) except -1 nogil:
        cdef int i, j, k, _, size = self.size
        cdef double* target = self.work
        cdef double* residual = target + size
        cdef double error, reference
        memcpy(target, vector, size * sizeof(double))
        self.substitute(vector)
        if tolerance == INFINITY:
            return 0
        for _ in range(5):
            memcpy(residual, target, size * sizeof(double))
            for j in range(size):
                for k in range(self.column_start[j], self.column_start[j + 1]):
                    i = self.row_index[k]
                    residual[i] -= self.values[k] * vector[j]
                    if i != j:
                        residual[j] -= self.values[k] * vector[i]
            error = reference = 0
            for i in range(size):
                if not fabs(residual[i]) < INFINITY:
                    return 1
                error = max(error, fabs(residual[i]) * self.scale[i])
                reference = max(reference, fabs(target[i]) * self.scale[i] + fabs(vector[i]) / self.scale[i])
            if error <= tolerance * reference:
                return 0
            self.substitute(residual)
            for i in range(size):
                vector[i] += residual[i]
        return 1

    cdef int decompose(self, int most_negative) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int substitute(self, double* vector) except -1 nogil:
        with gil:
            raise NotImplementedError
