"""Which interior steps are taken: those that a filter accepts, or that lower the merit function enough.

The filter and its constants follow Wächter and Biegler (2006). Every Newton direction descends for the merit function,
so there is no restoration phase.
"""

from libc.math cimport fabs, pow

cdef double RESIDUAL_RANGE = 1e4  # θ_max and θ_min are this far above and below the first residual
cdef double RESIDUAL_MARGIN = 1e-5, OBJECTIVE_MARGIN = 1e-8  # γ_θ and γ_φ, the filter's envelope
cdef double SLOPE_POWER = 2.3, RESIDUAL_POWER = 1.1  # s_φ and s_θ, of the switching condition
cdef double OBJECTIVE_ARMIJO = 1e-8, MERIT_ARMIJO = 1e-4  # η_φ, and the usual share for a merit function
# A step diverges if the objective rises by this many times its size, or if its new residual, at the multipliers' price,
# is worth this share of that size. The filter alone would let Newton's steps on a norm swing ever further out.
cdef double BLOW_UP = 30, WORTH = 0.5


cdef class Acceptance:
    """Set the slopes along the direction, the objective's noise and the sizes of y and dy before asking `accepts`."""

    cdef void begin(self, Merits first) noexcept nogil:
        self.largest_residual = max(1.0, first.residual) * RESIDUAL_RANGE
        self.small_residual = max(1.0, first.residual) / RESIDUAL_RANGE
        self.restart(first)

    cdef void restart(self, Merits now) noexcept nogil:
        """The subproblem has changed, so the filter's pairs mean nothing any more."""
        self.now, self.count = now, 0

    cdef bint accepts(self, const Merits* trial, double length) noexcept nogil:
        return (self.filter_accepts(trial, length)
                or trial.merit - self.noise <= self.now.merit + MERIT_ARMIJO * length * min(self.merit_slope, 0.0))

    cdef bint filter_accepts(self, const Merits* trial, double length) noexcept nogil:
        cdef double objective = trial.objective - self.noise, residual = self.now.residual
        cdef double wanted = self.now.objective - OBJECTIVE_MARGIN * residual
        cdef double price = self.price + length * self.price_step
        cdef int k
        for k in range(self.count):
            if not (trial.residual < self.residuals[k] or objective < self.objectives[k]):
                return False
        if not trial.residual <= self.largest_residual:
            return False
        if ((objective - self.now.objective) / BLOW_UP + price * (trial.residual - residual) / WORTH
                > 1 + fabs(self.now.objective) + price * max(1.0, residual)):
            return False
        if length * pow(max(-self.objective_slope, 0.0), SLOPE_POWER) > pow(residual, RESIDUAL_POWER):
            # The step promises more for the objective than for the residual.
            if objective <= self.now.objective + OBJECTIVE_ARMIJO * length * self.objective_slope:
                if residual <= self.small_residual or objective <= wanted:
                    return True
            if residual <= self.small_residual:
                return False
        if not (trial.residual < (1 - RESIDUAL_MARGIN) * residual or objective <= wanted):
            return False
        self.remember((1 - RESIDUAL_MARGIN) * residual, wanted)
        return True

    cdef void remember(self, double residual, double objective) noexcept nogil:
        """Add a pair. Drop those that it covers, and the oldest one when there is no room."""
        cdef int k, kept = 0
        for k in range(self.count == FILTER_CAPACITY, self.count):
            if self.residuals[k] < residual or self.objectives[k] < objective:
                self.residuals[kept], self.objectives[kept] = self.residuals[k], self.objectives[k]
                kept += 1
        self.residuals[kept], self.objectives[kept], self.count = residual, objective, kept + 1
