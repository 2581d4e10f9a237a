from algencan.core.program cimport Program


cdef class Barrier:
    cdef Program program
    cdef int count, size
    cdef int* owner         # the entry of w = (x, slacks) that each bound limits
    cdef double* side       # +1 for a lower bound, -1 for an upper one
    cdef double* limit
    cdef double* pull       # the weight of a linear term that keeps a lone bound from pushing w away for ever
    cdef double* gap
    cdef double* inverse    # of the gap, since a step would otherwise divide by it a dozen times
    cdef double* z
    cdef double* z_step
    cdef double* target     # the product gap·z at which the Newton step aims
    cdef double* former_target
    cdef double* lower
    cdef double* upper

    cdef void collect(self) noexcept nogil
    cdef void push_inside(self, double* w, int first, int last, double push) noexcept nogil
    cdef void start(self, const double* w) noexcept nogil
    cdef void aim_at(self, double weight) noexcept nogil
    cdef void add_curvature(self, double* curvature) noexcept nogil
    cdef void add_gradient(self, double weight, double* gradient) noexcept nogil
    cdef void add_multipliers(self, double* gradient) noexcept nogil
    cdef double slope(self, double weight, const double* direction) noexcept nogil
    cdef double change(self, double weight, const double* direction, double length) noexcept nogil
    cdef double longest_step(self, const double* direction, double fraction) noexcept nogil
    cdef double multiplier_step(self, const double* direction, double fraction) noexcept nogil
    cdef void recentre(self, const double* direction, double length, double z_length, double weight) noexcept nogil
    cdef void undo_recentre(self) noexcept nogil
    cdef double mean_product(self, const double* direction, double length, double z_length) noexcept nogil
    cdef void aim_past(self, const double* direction, double share, double weight) noexcept nogil
    cdef void move(self, const double* w, const double* direction, double length, double fraction,
                   double weight) noexcept nogil
    cdef double centrality(self, double weight) noexcept nogil
