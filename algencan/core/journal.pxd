cimport numpy as cnp

from algencan.core.iterate cimport Iterate
from algencan.core.stopping cimport StoppingTest


cpdef enum Step:
    START, NEWTON, GRADIENT, INTERIOR, ACCELERATION, QUADRATIC, BUNDLE, STENCIL

# Why a subproblem solver returned.
cpdef enum Stop:
    TOLERANCE, TARGET, BUDGET, NO_PROGRESS, SLOW, FEASIBLE, INFEASIBLE, JAMMED

cdef enum:
    GO_ON = -1  # no `Stop`


cdef class Finding:
    cdef readonly double objective, violation, squares, error
    cdef readonly bint feasible, converged, empty
    cdef public cnp.ndarray x, multipliers
    cdef double* x_data
    cdef double* multiplier_data
    cdef void take(self, Iterate iterate, double error) noexcept nogil


cdef class Journal:
    cdef Iterate iterate
    cdef StoppingTest test
    cdef readonly Finding lowest, nearest
    cdef public Finding solution, certificate
    cdef readonly list attempts
    cdef readonly long long iterations
    cdef public long long outer_iterations, loops
    cdef long long attempt, max_iterations, length, capacity
    cdef cnp.ndarray rows
    cdef bytearray outer_rows
    cdef double* row_data
    cdef object listener
    cdef double longest_told, all_told_after
    cdef bint wants_sharper, sharpened

    cpdef Finding snapshot(self)
    cpdef bint beats(self, double objective)
    cdef tell(self)
    cdef int grow(self) except -1
    cdef void consider(self) noexcept nogil
    cdef int permit(self) except -1 nogil
    cdef int record(self, Step step, double length, double shift, double barrier) except -1 nogil
