from algencan.core.steps.acceptance cimport Acceptance, Merits
from algencan.core.steps.primal_dual cimport PrimalDual


cdef class InteriorSolver(PrimalDual):
    cdef Acceptance acceptance
    cdef double* direction
    cdef double* correction
    cdef double* corrected      # the mismatch that a second-order correction removes
    cdef readonly double tolerance
    cdef double fraction, longest, length, damping
    cdef double present_error, least_error, present_infeasibility, least_infeasibility, anchored_infeasibility
    cdef long long iteration
    cdef bint timid
    cdef int idle_steps, stuck_steps, jams, debt

    cdef void set_weight(self, double weight) noexcept nogil
    cdef void restart(self) noexcept nogil
    cdef void advance_anchor(self) noexcept nogil
    cdef int stopping_reason(self) noexcept nogil
    cdef int advance(self) except -1 nogil
    cdef int search(self) except -1 nogil
    cdef int recentre(self) except -1 nogil
    cdef int correct(self, Merits* trial) except -1 nogil
    cdef int take(self, const double* direction, double length, const Merits* trial) except -1 nogil
    cdef void judge_progress(self, double gain) noexcept nogil
