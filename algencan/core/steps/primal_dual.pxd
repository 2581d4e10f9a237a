from algencan.core.steps.acceptance cimport Merits
from algencan.core.steps.barrier cimport Barrier
from algencan.core.program cimport Point
from algencan.core.steps.stepper cimport Stepper


cdef class PrimalDual(Stepper):
    cdef Barrier barrier
    cdef readonly double weight
    cdef double barrier_value, shift, last_shift
    cdef double* w
    cdef double* mismatch       # c̃ − r
    cdef double* trial_w
    cdef double* trial_mismatch
    cdef double* curvature      # the barrier's
    cdef double* gradient       # of the subproblem's Lagrangian in w

    cdef int enter(self, double push) except -1 nogil
    cdef int first_multipliers(self, bint warm) except -1 nogil
    cdef double infeasibility(self) noexcept nogil
    cdef double error(self) noexcept nogil
    cdef Merits merits(self, const double* direction, double length) noexcept nogil
    cdef void slopes(self, const double* direction, double* objective, double* merit) noexcept nogil
    cdef int newton_direction(self, double least_shift, double target, double* direction) except -1 nogil
    cdef int redirect(self, const double* mismatch, double* direction) except -1 nogil
    cdef void lagrangian_gradient(self) noexcept nogil
    cdef void set_right_side(self, const double* mismatch) noexcept nogil
    cdef void expand(self, const double* mismatch, double* direction) noexcept nogil
    cdef int try_step(self, const double* direction, double length, Merits* trial) except -1 nogil
    cdef int move(self, const double* direction, double length, double fraction) except -1 nogil
