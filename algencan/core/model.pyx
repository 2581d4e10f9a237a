"""The one interface through which the solver sees a problem's functions."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON

from algencan.linalg.arrays cimport doubles, zero_doubles

import numpy as np

from algencan.linalg.watch import Watch as _Watch

cnp.import_array()


cdef class Model:
    """The base of all models. Its Python methods serve checks and reports; the solver calls the C ones."""

    def __init__(self, int n, int m, jacobian_start, jacobian_column, hessian_start, hessian_row):
        self.n, self.m = n, m
        self.jacobian_start, self.jacobian_column = jacobian_start, jacobian_column
        self.hessian_start, self.hessian_row = hessian_start, hessian_row
        self.value_error, self.row_noise = DBL_EPSILON, zero_doubles(m)
        self.watch = _Watch()

    cdef int values(self, const double* x, double* objective, double* constraints) except -1 nogil:
        raise NotImplementedError

    cdef int derivatives(self, const double* x, double* gradient, double* jacobian) except -1 nogil:
        raise NotImplementedError

    cdef int hessian(self, const double* x, double weight, const double* multipliers, double* entries) except -1 nogil:
        raise NotImplementedError

    cdef int add_hessian_product(self, const double* vector, double* product) except -1 nogil:
        return 0

    cpdef int sharpen(self) except -1:
        return 0

    def restart(self, problem):
        """Get ready for another solve of `problem`. Returns False if a new model is needed for it."""
        return True

    def configure(self, options):
        """Take the options of the solve that begins."""

    def remark(self, status):
        """What the message of a solve that ends so should add."""
        return ""

    def values_at(self, x):
        """Return f(x) and c(x)."""
        cdef double objective
        x, constraints = _vector(x, self.n), zero_doubles(self.m)
        self.values(doubles(x), &objective, doubles(constraints))
        return objective, constraints

    def derivatives_at(self, x):
        """Return the gradient, and the Jacobian as a sparse array."""
        from scipy.sparse import csr_array

        x, gradient, entries = _vector(x, self.n), zero_doubles(self.n), zero_doubles(len(self.jacobian_column))
        self.derivatives(doubles(x), doubles(gradient), doubles(entries))
        return gradient, csr_array((entries, self.jacobian_column.copy(), self.jacobian_start.copy()), (self.m, self.n))

    def hessian_at(self, x, multipliers, double weight=1.0):
        """Return the lower triangle of the Hessian of weight * f + multipliers . c, without its operator part."""
        from scipy.sparse import csc_array

        x, multipliers = _vector(x, self.n), _vector(multipliers, self.m)
        entries = zero_doubles(len(self.hessian_row))
        self.hessian(doubles(x), weight, doubles(multipliers), doubles(entries))
        return csc_array((entries, self.hessian_row.copy(), self.hessian_start.copy()), (self.n, self.n))

    def operator_product(self, vector):
        """Return the operator part of the last Hessian times `vector`."""
        vector, product = _vector(vector, self.n), zero_doubles(self.n)
        self.add_hessian_product(doubles(vector), doubles(product))
        return product


cdef cnp.ndarray _vector(values, int size):
    vector = np.ascontiguousarray(values, dtype=float)
    if vector.shape != (size,):
        raise ValueError(f"expected {size} values, got an array of shape {vector.shape}")
    return vector
