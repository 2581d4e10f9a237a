"""A model in fewer variables and rows, which evaluates the whole one and gathers what is left."""

cimport numpy as cnp

from algencan.core.model cimport Model
from algencan.core.vectors cimport clip, fill
from algencan.linalg.arrays cimport doubles, integers, zero_doubles

import numpy as np

cnp.import_array()


cdef class Gathering:
    """Adds weighted entries of a matrix into those of a smaller one."""

    cdef readonly object start, index
    cdef tuple arrays
    cdef int count, size
    cdef const int* source
    cdef const int* target
    cdef const double* weight
    cdef double* entries  # room for the larger matrix's

    def __init__(self, major, minor, weights, int majors, int minors):
        """Each entry's place in the smaller matrix, by rows or by columns. One of weight 0 is dropped."""
        source = np.flatnonzero(weights)
        keys, target = np.unique(major[source].astype(np.int64) * minors + minor[source], return_inverse=True)
        self.start = keys.searchsorted(np.arange(majors + 1) * minors).astype(np.int32)
        self.index, self.count, self.size = (keys % minors).astype(np.int32), len(source), len(keys)
        self.arrays = source.astype(np.int32), target.astype(np.int32), weights[source], zero_doubles(len(weights))
        self.source, self.target = integers(self.arrays[0]), integers(self.arrays[1])
        self.weight, self.entries = doubles(self.arrays[2]), doubles(self.arrays[3])

    cdef void into(self, double* entries) noexcept nogil:
        cdef int k
        fill(self.size, 0, entries)
        for k in range(self.count):
            entries[self.target[k]] += self.weight[k] * self.entries[self.source[k]]


cdef class SubstitutedModel(Model):
    """The whole model's x is shift + factor · z[place], within its bounds. `rows` are those that are kept."""

    cdef Model whole
    cdef Gathering gradient, jacobian, curvature
    cdef tuple arrays
    cdef const int* place
    cdef const int* row
    cdef const double* factor
    cdef const double* shift
    cdef const double* lower
    cdef const double* upper
    cdef double* x
    cdef double* by_row

    def __init__(self, Model whole, int n, place, factor, shift, lower, upper, rows):
        new_row = np.full(whole.m, -1)
        new_row[rows] = np.arange(len(rows))
        major, minor = np.repeat(new_row, np.diff(whole.jacobian_start)), whole.jacobian_column
        self.jacobian = Gathering(major, place[minor], factor[minor] * (major >= 0), len(rows), n)
        major, minor = np.repeat(np.arange(whole.n), np.diff(whole.hessian_start)), whole.hessian_row
        first, second = place[major], place[minor]
        weights = factor[major] * factor[minor] * np.where((first == second) & (major != minor), 2, 1)
        self.curvature = Gathering(np.minimum(first, second), np.maximum(first, second), weights, n, n)
        self.gradient = Gathering(0 * place, place, factor, 1, n)
        Model.__init__(self, n, len(rows), self.jacobian.start, self.jacobian.index, self.curvature.start,
                       self.curvature.index)
        self.whole, self.linear_constraints = whole, whole.linear_constraints
        self.linear_objective, self.constant_objective = whole.linear_objective, whole.constant_objective
        self.arrays = place, rows, factor, shift, lower, upper, zero_doubles(whole.n + whole.m)
        self.place, self.row, self.factor, self.shift = integers(place), integers(rows), doubles(factor), doubles(shift)
        self.lower, self.upper, self.x = doubles(lower), doubles(upper), doubles(self.arrays[6])
        self.by_row = self.x + whole.n

    def configure(self, options):
        self.whole.watch = self.watch

    def restart(self, problem):
        return self.whole.restart(problem)

    cdef const double* expanded(self, const double* z) noexcept nogil:
        cdef int j
        for j in range(self.whole.n):
            self.x[j] = clip(self.shift[j] + self.factor[j] * z[self.place[j]], self.lower[j], self.upper[j])
        return self.x

    cdef int values(self, const double* z, double* objective, double* constraints) except -1 nogil:
        cdef int i
        self.whole.values(self.expanded(z), objective, self.by_row)
        for i in range(self.m):
            constraints[i] = self.by_row[self.row[i]]
        return 0

    cdef int derivatives(self, const double* z, double* gradient, double* jacobian) except -1 nogil:
        self.whole.derivatives(self.expanded(z), self.gradient.entries, self.jacobian.entries)
        self.gradient.into(gradient)
        self.jacobian.into(jacobian)
        return 0

    cdef int hessian(self, const double* z, double weight, const double* multipliers, double* entries) except -1 nogil:
        cdef int i
        fill(self.whole.m, 0, self.by_row)
        for i in range(self.m):
            self.by_row[self.row[i]] = multipliers[i]
        self.whole.hessian(self.expanded(z), weight, self.by_row, self.curvature.entries)
        self.curvature.into(entries)
        return 0

    def lagrangian_gradient(self, z, multipliers):
        """Of the whole model, for the multipliers of all its rows."""
        gradient = zero_doubles(self.whole.n)
        self.whole.derivatives(self.expanded(doubles(z)), doubles(gradient), self.jacobian.entries)
        weights = np.repeat(multipliers, np.diff(self.whole.jacobian_start))
        with np.errstate(all="ignore"):
            terms = np.where(weights != 0, weights * self.jacobian.arrays[3], 0.0)
        return gradient + np.bincount(self.whole.jacobian_column, terms, self.whole.n)
