from algencan.core.program cimport Part, Point
from algencan.core.iterate cimport Iterate


cdef class LineSearch(Part):
    cdef Iterate iterate
    cdef Point trial
    cdef double* stride
    cdef double value, best_value       # Φ at the iterate, and at the iterate's candidate: the best trial point
    cdef double trial_slope             # the gradient times the step to the last trial point
    cdef double move                    # that step's largest entry, relative to x
    cdef bint moved, differentiated     # the last trial point is not the iterate; the candidate has derivatives
    cdef double target, sufficient_decrease, interpolation_min, interpolation_max
    cdef int max_extrapolations

    cdef double lagrangian(self, const Point* point) noexcept nogil
    cdef void estimate_multipliers(self, const Point* point, double* y) noexcept nogil
    cdef int refresh(self) except -1 nogil
    cdef void begin(self) noexcept nogil
    cdef double try_step(self, const double* direction, double length) except? -1 nogil
    cdef double backtrack(self, const double* direction, double length, double value) except -1 nogil
    cdef double slope_at_best(self, const double* direction) except? -1 nogil
    cdef int extrapolate(self) except -1 nogil
    cdef int accept(self) except -1 nogil
