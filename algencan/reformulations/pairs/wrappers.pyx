"""Models that add to another one, of any kind: slack variables, or a penalty on products."""

cimport numpy as cnp

from algencan.core.model cimport Model
from algencan.core.vectors cimport fill
from algencan.linalg.arrays cimport doubles, integers, zero_doubles

import numpy as np

cnp.import_array()


cdef class Wrapper(Model):
    """Its problem has the other model's as `inner`. That model's variables come first."""

    cdef Model inner
    # The inner model's entries of one matrix, their places in this model's, and then the places of the new entries.
    cdef cnp.ndarray entry_array, place_array
    cdef double* entries
    cdef int* place
    cdef int entry_count, count

    cdef wrap(self, Model inner, int entry_count, places):
        self.inner, self.entry_count = inner, entry_count
        self.entry_array, self.place_array = zero_doubles(entry_count), np.asarray(places, np.int32)
        self.entries, self.place = doubles(self.entry_array), integers(self.place_array)
        self.linear_constraints, self.row_noise = inner.linear_constraints, inner.row_noise
        self.follow()

    cdef int follow(self) except -1 nogil:
        """Share the solver's watch with the inner model, and take over what that has learned of its accuracy."""
        if self.inner.watch is not self.watch:
            with gil:
                self.inner.watch = self.watch
        self.value_error, self.derivative_error = self.inner.value_error, self.inner.derivative_error
        self.has_hessian_operator = self.inner.has_hessian_operator
        self.approximate_hessian = self.inner.approximate_hessian
        return 0

    def restart(self, problem):
        serves = self.inner.restart(problem.inner)
        self.follow()
        return serves

    def configure(self, options):
        self.inner.configure(options)

    def remark(self, status):
        return self.inner.remark(status)

    cpdef int sharpen(self) except -1:
        cdef int changed = self.inner.sharpen()
        self.follow()
        return changed

    cdef int add_hessian_product(self, const double* vector, double* product) except -1 nogil:
        return self.inner.add_hessian_product(vector, product)


cdef class SlackModel(Wrapper):
    """Two new variables are taken from each of `rows`."""

    cdef cnp.ndarray row_array
    cdef int* rows

    def __init__(self, Model inner, rows):
        self.row_array = np.repeat(rows, 2).astype(np.int32)
        self.rows, self.count = integers(self.row_array), len(self.row_array)
        cdef int n = inner.n + self.count
        start, columns, places = merged_pattern(
            inner.jacobian_start, inner.jacobian_column, self.row_array, np.arange(inner.n, n), n)
        hessian_start = np.pad(inner.hessian_start, (0, self.count), "edge")
        Model.__init__(self, n, inner.m, start, columns, hessian_start, inner.hessian_row)
        self.wrap(inner, len(inner.jacobian_column), places)
        self.linear_objective, self.constant_objective = inner.linear_objective, inner.constant_objective

    cdef int values(self, const double* x, double* objective, double* constraints) except -1 nogil:
        cdef int k
        self.inner.values(x, objective, constraints)
        for k in range(self.count):
            constraints[self.rows[k]] -= x[self.inner.n + k]
        return self.follow()

    cdef int derivatives(self, const double* x, double* gradient, double* jacobian) except -1 nogil:
        cdef int k
        self.inner.derivatives(x, gradient, self.entries)
        for k in range(self.entry_count):
            jacobian[self.place[k]] = self.entries[k]
        for k in range(self.count):
            gradient[self.inner.n + k], jacobian[self.place[self.entry_count + k]] = 0, -1
        return self.follow()

    cdef int hessian(self, const double* x, double weight, const double* multipliers, double* entries) except -1 nogil:
        return self.inner.hessian(x, weight, multipliers, entries)


cdef class PenaltyModel(Wrapper):
    """The objective gains factor * (x[i] - a) * (x[j] - b) for each line (i, j) of `variables`.

    The problem has the lines (a, b) as `anchors`, and the `factors`.
    """

    cdef int[:, ::1] variables
    cdef double[:, ::1] anchors
    cdef double[::1] factors
    cdef int hessian_size

    def __init__(self, Model inner, variables, problem):
        self.variables, self.count = np.ascontiguousarray(variables, np.int32), len(variables)
        start, rows, places = merged_pattern(
            inner.hessian_start, inner.hessian_row, variables.min(axis=1), variables.max(axis=1), inner.n)
        Model.__init__(self, inner.n, inner.m, inner.jacobian_start, inner.jacobian_column, start, rows)
        self.wrap(inner, len(inner.hessian_row), places)
        self.anchors, self.factors, self.hessian_size = problem.anchors, problem.factors, len(rows)

    def restart(self, problem):
        self.anchors, self.factors = problem.anchors, problem.factors
        return Wrapper.restart(self, problem)

    cdef inline double gap(self, const double* x, int k, int side) noexcept nogil:
        return x[self.variables[k, side]] - self.anchors[k, side]

    cdef int values(self, const double* x, double* objective, double* constraints) except -1 nogil:
        cdef double penalty = 0
        cdef int k
        self.inner.values(x, objective, constraints)
        for k in range(self.count):
            penalty += self.factors[k] * self.gap(x, k, 0) * self.gap(x, k, 1)
        objective[0] += penalty
        return self.follow()

    cdef int derivatives(self, const double* x, double* gradient, double* jacobian) except -1 nogil:
        cdef int k, side
        self.inner.derivatives(x, gradient, jacobian)
        for k in range(self.count):
            for side in range(2):
                gradient[self.variables[k, side]] += self.factors[k] * self.gap(x, k, 1 - side)
        return self.follow()

    cdef int hessian(self, const double* x, double weight, const double* multipliers, double* entries) except -1 nogil:
        cdef int k
        self.inner.hessian(x, weight, multipliers, self.entries)
        fill(self.hessian_size, 0, entries)
        for k in range(self.entry_count):
            entries[self.place[k]] = self.entries[k]
        for k in range(self.count):
            entries[self.place[self.entry_count + k]] += weight * self.factors[k]
        return 0


cdef tuple merged_pattern(start, index, new_lines, new_index, long long width):
    """A compressed pattern with more entries: its starts and indices, and the places of the old and the new entries."""
    lines = np.append(np.repeat(np.arange(len(start) - 1), np.diff(start)), new_lines).astype(np.int64)
    keys, places = np.unique(lines * width + np.append(index, new_index), return_inverse=True)
    starts = np.searchsorted(keys, np.arange(len(start), dtype=np.int64) * width)
    return starts.astype(np.int32), (keys % width).astype(np.int32), places
