cimport numpy as cnp

from algencan.linalg.watch cimport Watch


cdef class Model:
    # f(x) and c(x) with their derivatives, on fixed sparsity patterns. One solve owns it, so it may keep workspaces.
    # What can't be evaluated is written as NaN; an exception ends the solve.
    cdef readonly int n, m
    # The Jacobian by rows, columns ascending; the Hessian's lower triangle by columns, rows ascending. All int32.
    cdef readonly cnp.ndarray jacobian_start, jacobian_column, hessian_start, hessian_row
    # A part of the Hessian is not in the pattern, and is known only through `add_hessian_product`.
    cdef readonly bint has_hessian_operator
    # `hessian` learns from the points at which it is called, and says nothing sure about curvature.
    cdef readonly bint approximate_hessian
    # The constraints are linear; the objective is linear; the objective is constant. False when not known.
    cdef readonly bint linear_constraints, linear_objective, constant_objective
    # The relative rounding error of the values, and the relative error of the first derivatives (0 when exact).
    cdef readonly double value_error, derivative_error
    # Under noise or at a kink: the error of each constraint's value, and the slope that can't be told from 0.
    cdef readonly cnp.ndarray row_noise
    cdef public double unresolved_slope
    # The derivatives are known to mislead: on a plateau, or at a kink or under noise that no method has resolved.
    cdef public bint misleading
    cdef public Watch watch

    cdef int values(self, const double* x, double* objective, double* constraints) except -1 nogil
    # Usually called at the point of the last `values`, whose work a model may reuse; any point must work.
    cdef int derivatives(self, const double* x, double* gradient, double* jacobian) except -1 nogil
    # The Hessian of weight * f + multipliers . c, usually at the point of the last `derivatives`.
    cdef int hessian(self, const double* x, double weight, const double* multipliers, double* entries) except -1 nogil
    # Adds the operator part of the last `hessian` times `vector` to `product`.
    cdef int add_hessian_product(self, const double* vector, double* product) except -1 nogil
    # Asks for more accurate derivatives from now on. Returns 1 if they changed, 0 if they are as good as they get.
    cpdef int sharpen(self) except -1
