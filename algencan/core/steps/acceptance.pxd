cdef enum:
    FILTER_CAPACITY = 64


cdef struct Merits:
    double residual     # ‖c̃ − r‖₁
    double objective    # of the subproblem
    double merit


cdef class Acceptance:
    cdef Merits now
    cdef double objective_slope, merit_slope, noise, price, price_step
    cdef double largest_residual, small_residual
    cdef int count
    cdef double residuals[FILTER_CAPACITY]
    cdef double objectives[FILTER_CAPACITY]

    cdef void begin(self, Merits first) noexcept nogil
    cdef void restart(self, Merits now) noexcept nogil
    cdef bint accepts(self, const Merits* trial, double length) noexcept nogil
    cdef bint filter_accepts(self, const Merits* trial, double length) noexcept nogil
    cdef void remember(self, double residual, double objective) noexcept nogil
