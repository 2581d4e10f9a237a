from algencan.core.journal cimport Journal
from algencan.core.steps.stepper cimport Stepper
from algencan.core.steps.search cimport LineSearch


cdef class BoxSolver(Stepper):
    cdef LineSearch search
    cdef double* direction
    cdef double* previous_x
    cdef double* previous_gradient
    cdef double face_ratio, extrapolation_slope, step_limit, spectral_min, spectral_max
    cdef double shift_fraction, shift_min, shift_max, diagonal_min, diagonal_max
    cdef long long patience[3]
    cdef long long max_stalled_iterations
    # Of the subproblem in hand.
    cdef double tolerance, first_shift, shift, length, lowest_value
    cdef long long iteration, lowest_iteration
    cdef long long nearly_stationary[3]
    cdef int rises_allowed

    cdef int begin(self) except -1 nogil
    cdef int stopping_reason(self) except -2 nogil
    cdef int advance(self) except -1 nogil
    cdef bint stays_in_face(self) noexcept nogil
    cdef void select_rows(self) noexcept nogil
    cdef int newton_direction(self) except -1 nogil
    cdef int correct_inertia(self) except -1 nogil
    cdef int newton_search(self) except -1 nogil
    cdef int spectral_search(self) except -1 nogil
    cdef int move(self, int step) except -1 nogil
