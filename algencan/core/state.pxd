from algencan.core.program cimport Part, Point, Program


cdef class State(Part):
    cdef Point point            # the iterate, with its derivatives
    cdef Point candidate        # becomes the iterate by a swap, so that an exception never leaves half of one
    cdef double* y              # the multipliers that go with the iterate
    cdef double* anchor         # the safeguarded multipliers of Algorithm 2.1
    cdef double* residual       # the gradient of the Lagrangian
    cdef double* reach          # how far each variable may plausibly be from its solution
    cdef double* scratch
    cdef public double penalty, first_objective
    cdef public double target, far   # the objective and the size of x past which a problem is unbounded
    cdef double feasibility_tolerance, optimality_tolerance, complementarity_tolerance
    cdef long long converged_at
    cdef double converged_objective
    # Set by `measure`.
    cdef readonly double stationarity, optimality, complementarity, gap, objective_size, scaled_violation, tolerance
    cdef readonly bint feasible, converged, settled

    cdef prepare(self, double feasibility, double optimality, double complementarity)
    cpdef move_to(self, x, multipliers=*)
    cdef object unscaled(self, const double* gradient)
    cdef bint has_run_away(self) noexcept nogil
    cdef void accept(self) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef double allowed_gap(self) noexcept nogil
    cdef double test_ratio(self) noexcept nogil
    cdef void measure_variables(self) noexcept nogil
    cdef void measure_rows(self) noexcept nogil
    cdef double cancellation(self) noexcept nogil
