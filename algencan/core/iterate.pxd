from algencan.core.program cimport Part, Point, Program
from algencan.core.stopping cimport StoppingTest


cdef class Iterate(Part):
    cdef readonly StoppingTest test
    cdef Point point            # with its derivatives
    cdef Point candidate        # becomes the point by a swap, so that an exception never leaves half of one
    cdef double* y              # the multipliers that go with the point
    cdef double* anchor         # the safeguarded multipliers of Algorithm 2.1
    cdef double* residual       # the gradient of the Lagrangian
    cdef double* scratch
    cdef public double penalty
    cdef double target, far     # the objective and the size of x past which a problem is unbounded

    cpdef move_to(self, x, multipliers=*)
    cdef object unscaled(self, const double* gradient)
    cdef bint has_run_away(self) noexcept nogil
    cdef void accept(self) noexcept nogil
    cdef int measure(self) except -1 nogil
