"""Lets a Python class be a `Model`: it takes the GIL, and copies between the solver's pointers and arrays."""

cimport numpy as cnp
from libc.string cimport memcpy

from algencan.core.model cimport Model
from algencan.linalg.arrays cimport doubles, zero_doubles

import numpy as np

cnp.import_array()


cdef class PythonModel(Model):
    """Subclasses give `compute_values`, `compute_derivatives`, `compute_hessian` and `compute_product`.

    Values and derivatives are stacked, the objective's first. NaN is an answer here, so NumPy is told not to warn.
    """

    def describe(self, *, operator, approximate, linear_constraints, linear_objective, constant):
        self.has_hessian_operator, self.approximate_hessian = operator, approximate
        self.linear_constraints, self.linear_objective = linear_constraints, linear_objective
        self.constant_objective = constant

    def set_errors(self, double value_error, double derivative_error):
        self.value_error, self.derivative_error = value_error, derivative_error

    def tick(self):
        """Let the time limit interrupt a long run of calls."""
        self.watch.check()

    cdef int values(self, const double* x, double* objective, double* constraints) except -1 nogil:
        with gil:
            with np.errstate(all="ignore"):
                _unstack(self.compute_values(_array(x, self.n)), objective, 1, constraints, self.m)
        return 0

    cdef int derivatives(self, const double* x, double* gradient, double* jacobian) except -1 nogil:
        with gil:
            with np.errstate(all="ignore"):
                stacked = self.compute_derivatives(_array(x, self.n))
            _unstack(stacked, gradient, self.n, jacobian, len(self.jacobian_column))
        return 0

    cdef int hessian(self, const double* x, double weight, const double* multipliers, double* entries) except -1 nogil:
        with gil:
            weights = zero_doubles(self.m + 1)
            doubles(weights)[0] = weight
            if self.m:
                memcpy(doubles(weights) + 1, multipliers, self.m * sizeof(double))
            with np.errstate(all="ignore"):
                _unstack(self.compute_hessian(_array(x, self.n), weights), entries, len(self.hessian_row), NULL, 0)
        return 0

    cdef int add_hessian_product(self, const double* vector, double* product) except -1 nogil:
        with gil:
            with np.errstate(all="ignore"):
                total = self.compute_product(_array(vector, self.n), _array(product, self.n))
            _unstack(total, product, self.n, NULL, 0)
        return 0


cdef cnp.ndarray _array(const double* source, int size):
    cdef cnp.ndarray array = zero_doubles(size)
    cdef double* target = doubles(array)
    cdef int i
    for i in range(size):
        target[i] = source[i] + 0.0  # -0.0 becomes 0.0: points are told apart by their bytes
    return array


cdef int _unstack(cnp.ndarray stacked, double* head, int head_size, double* tail, Py_ssize_t tail_size) except -1:
    if cnp.PyArray_SIZE(stacked) != head_size + tail_size:
        raise ValueError(f"expected {head_size + tail_size} numbers, got {stacked.size}")
    if head_size:
        memcpy(head, doubles(stacked), head_size * sizeof(double))
    if tail_size:
        memcpy(tail, doubles(stacked) + head_size, tail_size * sizeof(double))
    return 0
