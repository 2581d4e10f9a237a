from algencan.core.program cimport Part, Point, Program


cdef class StoppingTest(Part):
    cdef readonly double feasibility_tolerance, optimality_tolerance, complementarity_tolerance
    cdef readonly double objective_scale    # in which optimality is tested, whatever scale the solver works with
    cdef double* row_scale
    cdef double* reach                      # how far each variable may plausibly be from its solution
    cdef double* first_sizes                # of the variables: later steps carry their rounding
    cdef double* row_tolerance
    cdef const double* row_noise
    cdef bint follows_units, follows_rows   # False leaves the paper's test alone, and its absolute feasibility
    cdef double first_objective, converged_objective
    cdef double most_rounding
    cdef long long converged_at
    cdef const Point* point                 # with the next two, what is judged
    cdef const double* y
    cdef const double* residual
    cdef Point probe
    # The verdict.
    cdef readonly double stationarity, scaled_violation, optimality, complementarity, tolerance, gap, objective_size
    cdef readonly bint feasible, converged, settled

    cdef prepare(self, options)
    cdef set_scales(self, double objective_scale, row_scales)
    cdef int judge(self, const Point* point, const double* y, const double* residual) except -1 nogil
    cdef void take_sizes(self) noexcept nogil
    cdef void measure_variables(self) noexcept nogil
    cdef void measure_rows(self) noexcept nogil
    cdef int rows_hold(self) except -1 nogil
    cdef int terms_are_real(self) except -1 nogil
    cdef double excess(self, const Point* point, int i) noexcept nogil
    cdef double tolerance_of(self, int i) noexcept nogil
    cdef int terms_vanish(self) except -1 nogil
    cdef double row_gap(self) noexcept nogil
    cdef double resolution(self) noexcept nogil
    cdef double cancellation(self) noexcept nogil
    cdef double size_of_objective(self) noexcept nogil
    cdef double slight_gain(self) noexcept nogil
    cdef bint has_stopped_gaining(self) noexcept nogil
    cdef int finds_lower_point(self) except -1 nogil
