cimport numpy as cnp

from algencan.core.state cimport State


cpdef enum Step:
    START, NEWTON, GRADIENT, INTERIOR, ACCELERATION

# Why a subproblem solver returned.
cpdef enum Stop:
    TOLERANCE, TARGET, BUDGET, NO_PROGRESS, SLOW, FEASIBLE, INFEASIBLE, JAMMED

cdef enum:
    GO_ON = -1  # no `Stop`


cdef class Incumbent:
    cdef readonly double objective, violation, squares, error
    cdef readonly bint feasible, converged, empty
    cdef readonly cnp.ndarray x, multipliers
    cdef double* x_data
    cdef double* multiplier_data
    cdef void take(self, State state, double error) noexcept nogil


cdef class Monitor:
    cdef public State state
    cdef readonly Incumbent lowest, nearest
    cdef readonly long long iterations
    cdef public long long outer_iterations
    cdef long long max_iterations, length, capacity
    cdef cnp.ndarray rows
    cdef double* row_data
    cdef object listener
    cdef bint listened_to, wants_sharper, sharpened
    cdef listen(self, listener)
    cdef int grow(self) except -1
    cdef void consider(self) noexcept nogil
    cdef int permit(self) except -1 nogil
    cdef int record(self, Step step, double length, double shift, double barrier) except -1 nogil


cdef cnp.ndarray table(cnp.dtype columns, cnp.npy_intp length, const void* rows)
