"""The logarithmic barrier on the bounds of the variables and the slacks, with the bounds' multipliers."""

from libc.math cimport INFINITY, fabs, log

from algencan.core.vectors cimport clip, copy, fill

cdef double PULL = 1e-5  # of the linear term that goes with a lone bound (Wächter and Biegler 2006, section 3.7)
cdef double NO_LIMIT = 1e20  # modelling tools write this for infinity
cdef double TINY = 1e-100, BELOW_ROUNDING = 1e-17  # the least gap: in all, so that its square is normal; and relatively
cdef double RESOLVED = 1e-7  # a gap of less than this share of its bound has lost half its digits in w
cdef double FIRST_PRODUCT = 1e4  # at most: a far bound would otherwise set the weight for all
cdef double CENTRED = 10  # products within this factor of the weight are left alone (Gondzio 1996)
cdef double MULTIPLIER_SPREAD = 1e10  # how far z may stray from weight / gap (Wächter and Biegler 2006, eq. 16)


cdef class Barrier:
    """The gaps are variables of their own, so they stay positive and accurate below the rounding of w."""

    def __init__(self, Program program):
        self.program, self.size = program, program.n + program.m
        cdef size_t most = 2 * <size_t> self.size
        memory = program.memory
        self.lower, self.upper, self.owner = memory.doubles(self.size), memory.doubles(self.size), memory.integers(most)
        self.side, self.limit, self.pull = memory.doubles(most), memory.doubles(most), memory.doubles(most)
        self.gap, self.z, self.z_step = memory.doubles(most), memory.doubles(most), memory.doubles(most)
        self.inverse, self.target, self.former_target = memory.doubles(most), memory.doubles(most), memory.doubles(most)

    cdef void collect(self) noexcept nogil:
        """List the finite bounds of all that is not fixed."""
        cdef double bound
        cdef int j, side
        copy(self.program.n, self.program.lower, self.lower)
        copy(self.program.n, self.program.upper, self.upper)
        copy(self.program.m, self.program.row_lower, self.lower + self.program.n)
        copy(self.program.m, self.program.row_upper, self.upper + self.program.n)
        self.count = 0
        for j in range(self.size):
            for side in range(2):
                bound = self.upper[j] if side else self.lower[j]
                if self.lower[j] < self.upper[j] and fabs(bound) < NO_LIMIT:
                    self.owner[self.count], self.side[self.count], self.limit[self.count] = j, 1 - 2 * side, bound
                    self.pull[self.count] = 0 if self.upper[j] - self.lower[j] < NO_LIMIT else PULL
                    self.count += 1

    cdef void push_inside(self, double* w, int first, int last, double push) noexcept nogil:
        cdef double lower, upper, width
        cdef int j
        for j in range(first, last):
            lower, upper = self.lower[j], self.upper[j]
            width = upper - lower
            if lower > -INFINITY:
                lower += push * min(width, max(1.0, fabs(lower)))
            if upper < INFINITY:
                upper -= push * min(width, max(1.0, fabs(upper)))
            w[j] = clip(w[j], lower, upper)

    cdef void start(self, const double* w) noexcept nogil:
        cdef int k
        for k in range(self.count):
            self.gap[k] = max(self.side[k] * (w[self.owner[k]] - self.limit[k]),
                              BELOW_ROUNDING * fabs(self.limit[k]) + TINY)
            self.inverse[k], self.z[k] = 1 / self.gap[k], min(1.0, FIRST_PRODUCT / self.gap[k])

    cdef void aim_at(self, double weight) noexcept nogil:
        fill(self.count, weight, self.target)

    cdef void add_curvature(self, double* curvature) noexcept nogil:
        cdef int k
        for k in range(self.count):
            curvature[self.owner[k]] += self.z[k] * self.inverse[k]

    cdef void add_gradient(self, double weight, double* gradient) noexcept nogil:
        """The barrier's gradient, with `target` in place of the weight."""
        cdef int k
        for k in range(self.count):
            gradient[self.owner[k]] += self.side[k] * (weight * self.pull[k] - self.target[k] * self.inverse[k])

    cdef void add_multipliers(self, double* gradient) noexcept nogil:
        cdef int k
        for k in range(self.count):
            gradient[self.owner[k]] -= self.side[k] * self.z[k]

    cdef double slope(self, double weight, const double* direction) noexcept nogil:
        cdef double total = 0
        cdef int k
        for k in range(self.count):
            total += self.side[k] * direction[self.owner[k]] * (self.pull[k] - self.inverse[k])
        return weight * total

    cdef double change(self, double weight, const double* direction, double length) noexcept nogil:
        """How much a step changes the barrier. One logarithm serves a run of factors."""
        cdef double total = 0, product = 1, step
        cdef int k
        for k in range(self.count):
            step = length * self.side[k] * direction[self.owner[k]]
            total += self.pull[k] * step
            product *= 1 + step * self.inverse[k]
            if not TINY < product < 1 / TINY:
                total, product = total - log(product), 1
        return weight * (total - log(product))

    cdef double longest_step(self, const double* direction, double fraction) noexcept nogil:
        """The fraction-to-the-boundary rule."""
        cdef double worst = fraction
        cdef int k
        for k in range(self.count):
            worst = max(worst, -self.side[k] * direction[self.owner[k]] * self.inverse[k])
        return fraction / worst

    cdef double multiplier_step(self, const double* direction, double fraction) noexcept nogil:
        """Set `z_step` from the linearised gap·z = target, and return the length that keeps z positive."""
        cdef double worst = fraction, gap_step
        cdef int k
        for k in range(self.count):
            gap_step = self.side[k] * direction[self.owner[k]]
            self.z_step[k] = (self.target[k] - self.z[k] * gap_step) * self.inverse[k] - self.z[k]
            if -self.z_step[k] > worst * self.z[k]:
                worst = -self.z_step[k] / self.z[k]
        return fraction / worst

    cdef void recentre(self, const double* direction, double length, double z_length, double weight) noexcept nogil:
        """Move the targets of the products that these step lengths would take far from the weight (Gondzio 1996)."""
        cdef double product
        cdef int k
        for k in range(self.count):
            product = ((self.gap[k] + length * self.side[k] * direction[self.owner[k]])
                       * (self.z[k] + z_length * self.z_step[k]))
            self.former_target[k] = self.target[k]
            self.target[k] += max(clip(product, weight / CENTRED, CENTRED * weight) - product, -CENTRED * weight)

    cdef void undo_recentre(self) noexcept nogil:
        self.target, self.former_target = self.former_target, self.target

    cdef double mean_product(self, const double* direction, double length, double z_length) noexcept nogil:
        """Of gap·z, after steps of these lengths; or now, for NULL."""
        cdef double total = 0
        cdef int k
        for k in range(self.count):
            if direction == NULL:
                total += self.gap[k] * self.z[k]
            else:
                total += ((self.gap[k] + length * self.side[k] * direction[self.owner[k]])
                          * (self.z[k] + z_length * self.z_step[k]))
        return total / self.count

    cdef void aim_past(self, const double* direction, double share, double weight) noexcept nogil:
        """Aim at the weight, allowing for a share of this direction's second-order term (Mehrotra 1992)."""
        cdef int k
        for k in range(self.count):
            self.target[k] = weight - share * self.side[k] * direction[self.owner[k]] * self.z_step[k]

    cdef void move(self, const double* w, const double* direction, double length, double fraction,
                   double weight) noexcept nogil:
        """Follow a step that has arrived at `w`."""
        cdef double gap, central, z_length = self.multiplier_step(direction, fraction)
        cdef int k
        for k in range(self.count):
            gap = self.side[k] * (w[self.owner[k]] - self.limit[k])
            if not gap > RESOLVED * fabs(self.limit[k]):
                gap = max(self.gap[k] + length * self.side[k] * direction[self.owner[k]], TINY)
            self.gap[k], self.inverse[k] = gap, 1 / gap
            central = weight * self.inverse[k]
            self.z[k] = clip(self.z[k] + z_length * self.z_step[k],
                             central * (1 / MULTIPLIER_SPREAD), central * MULTIPLIER_SPREAD)

    cdef double centrality(self, double weight) noexcept nogil:
        cdef double worst = 0
        cdef int k
        for k in range(self.count):
            worst = max(worst, fabs(self.gap[k] * self.z[k] - weight))
        return worst
