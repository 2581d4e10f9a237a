from algencan.core.monitor cimport Monitor
from algencan.core.systems.newton cimport NewtonSystem
from algencan.core.program cimport Part
from algencan.core.steps.search cimport LineSearch
from algencan.core.state cimport State


cdef class BoxSolver(Part):
    cdef State state
    cdef Monitor monitor
    cdef NewtonSystem system
    cdef LineSearch search
    cdef double* right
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
    cdef int iterate(self) except -1 nogil
    cdef bint stays_in_face(self) noexcept nogil
    cdef void select_rows(self) noexcept nogil
    cdef int newton_direction(self) except -1 nogil
    cdef int correct_inertia(self) except -1 nogil
    cdef int newton_search(self) except -1 nogil
    cdef int spectral_search(self) except -1 nogil
    cdef int move(self, int step) except -1 nogil
