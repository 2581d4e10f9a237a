"""The quasi-Newton update of each row's own matrix."""

cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from algencan.linalg.arrays cimport doubles, indices, zero_doubles

import numpy as np

cnp.import_array()


cdef class Elements:
    """For each of some rows of a Jacobian, a symmetric matrix on its variables: the upper triangle, by rows."""

    cdef cnp.ndarray rows, row_start, columns, matrices, work
    cdef int64_t n

    def __init__(self, rows, row_start, columns, int64_t n):
        self.rows, self.row_start, self.columns, self.n = rows, row_start, columns, n
        widths = row_start[rows + 1] - row_start[rows]
        self.matrices = zero_doubles((widths * (widths + 1)).sum() // 2)
        self.work = zero_doubles(n)

    def keys(self):
        """Return the position of each entry in a symmetric pattern."""
        result = np.empty(len(self.matrices), np.int64)
        cdef int64_t* key = indices(result)
        cdef const int64_t* rows = indices(self.rows)
        cdef const int64_t* start = indices(self.row_start)
        cdef const int64_t* columns = indices(self.columns)
        cdef int64_t element, i, j
        for element in range(len(self.rows)):
            for i in range(start[rows[element]], start[rows[element] + 1]):
                for j in range(i, start[rows[element] + 1]):
                    key[0] = columns[i] * self.n + columns[j]
                    key += 1
        return result

    def clear(self):
        self.matrices.fill(0)

    def set_first_diagonal(self, diagonal):
        """Give the first matrix, whose row must have all the variables, a diagonal."""
        cdef const double* values = doubles(diagonal)
        cdef double* matrix = doubles(self.matrices)
        cdef int64_t i
        for i in range(self.n):
            matrix[0] = values[i]
            matrix += self.n - i

    def add(self, weights, slots, hessian):
        """Add the weighted matrices to `hessian`, at `slots`."""
        cdef const double* weight = doubles(weights)
        cdef const double* matrix = doubles(self.matrices)
        cdef const int64_t* slot = indices(slots)
        cdef const int64_t* rows = indices(self.rows)
        cdef const int64_t* start = indices(self.row_start)
        cdef double* total = doubles(hessian)
        cdef int64_t element, width, count, k
        for element in range(len(self.rows)):
            width = start[rows[element] + 1] - start[rows[element]]
            count = width * (width + 1) // 2
            for k in range(count):
                total[slot[k]] += weight[rows[element]] * matrix[k]
            slot += count
            matrix += count

    def product(self, steps):
        """Multiply each matrix by its row's part of `steps`, which has a number for each entry of the Jacobian."""
        result = zero_doubles(len(steps))
        cdef const double* step = doubles(steps)
        cdef const double* matrix = doubles(self.matrices)
        cdef const int64_t* rows = indices(self.rows)
        cdef const int64_t* start = indices(self.row_start)
        cdef double* image = doubles(result)
        cdef int64_t element, first, width
        for element in range(len(self.rows)):
            first, width = start[rows[element]], start[rows[element] + 1] - start[rows[element]]
            multiply(width, matrix, step + first, image + first)
            matrix += width * (width + 1) // 2
        return result

    def update(self, steps, changes, errors, sizes):
        """Make each matrix map its row's step to its gradient's change. All four go by the entries of the Jacobian."""
        cdef const double* step = doubles(steps)
        cdef const double* change = doubles(changes)
        cdef const double* error = doubles(errors)
        cdef const double* size = doubles(sizes)
        cdef const int64_t* rows = indices(self.rows)
        cdef const int64_t* start = indices(self.row_start)
        cdef double* matrix = doubles(self.matrices)
        cdef double* work = doubles(self.work)
        cdef int64_t element, first, width
        for element in range(len(self.rows)):
            first, width = start[rows[element]], start[rows[element] + 1] - start[rows[element]]
            update_rank_one(width, matrix, step + first, change + first, error + first, size + first, work)
            matrix += width * (width + 1) // 2


cdef void multiply(int64_t width, const double* matrix, const double* vector, double* image) noexcept nogil:
    cdef int64_t i, j
    for i in range(width):
        image[i] = 0
    for i in range(width):
        image[i] += matrix[0] * vector[i]
        for j in range(i + 1, width):
            image[i] += matrix[j - i] * vector[j]
            image[j] += matrix[j - i] * vector[i]
        matrix += width - i


cdef void update_rank_one(int64_t width, double* matrix, const double* step, const double* change,
                          const double* error, const double* size, double* miss) noexcept nogil:
    """The symmetric rank-one update, unless the miss is within the errors or almost at a right angle to the step."""
    cdef double along = 0, doubt = 0, miss_squared = 0, error_squared = 0, step_squared = 0, factor
    cdef int64_t i, j
    multiply(width, matrix, step, miss)
    for i in range(width):
        miss[i] = change[i] - miss[i]
        along += miss[i] * step[i]
        doubt += fabs(error[i] * step[i])
        miss_squared += (miss[i] * size[i]) ** 2
        error_squared += (error[i] * size[i]) ** 2
        step_squared += (step[i] / size[i]) ** 2
    if miss_squared > error_squared and fabs(along) > doubt + 1e-8 * sqrt(miss_squared * step_squared):
        for i in range(width):
            factor = miss[i] / along
            for j in range(i, width):
                matrix[j - i] += factor * miss[j]
            matrix += width - i
