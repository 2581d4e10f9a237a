"""The augmented Lagrangian Φ, and the searches along projected paths that Algorithm 4.1 makes on it."""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, fabs

from algencan.core.vectors cimport clip, dot

cdef int MOST_TRIALS = 100  # halvings that take any step below rounding
cdef double INVISIBLE = 0.01 * DBL_EPSILON  # a share of Φ that no shorter step can show
cdef double FIRST_RETREAT = 0.9, LAST_RETREAT = 1e-9  # from a point with no derivatives, which is mostly on a bound


cdef class LineSearch(Part):
    """Keeps the best trial point of an iteration as the iterate's candidate, which is all that Step 6 needs."""

    def __init__(self, Iterate iterate):
        Part.__init__(self, iterate.program)
        self.iterate = iterate
        self.program.allocate(&self.trial, False)
        self.stride = self.program.memory.doubles(self.n)

    def configure(self, options, double target):
        self.target, self.sufficient_decrease = target, options.sufficient_decrease
        self.interpolation_min, self.interpolation_max = options.interpolation_min, options.interpolation_max
        self.max_extrapolations = options.max_extrapolations

    cdef double lagrangian(self, const Point* point) noexcept nogil:
        """Φ less the constant ‖ȳ‖²/2ρ, which would drown its changes."""
        cdef const double* anchor = self.iterate.anchor
        cdef double penalty = self.iterate.penalty, total = 0, shifted, limit, excess
        cdef int i
        for i in range(self.m):
            shifted = point.c[i] + anchor[i] / penalty
            limit = clip(shifted, self.row_lower[i], self.row_upper[i])
            excess = -anchor[i] / penalty if self.row_lower[i] < limit < self.row_upper[i] else point.c[i] - limit
            total += excess * (anchor[i] + 0.5 * penalty * excess)
        return point.f + total

    cdef void estimate_multipliers(self, const Point* point, double* y) noexcept nogil:
        """The first-order estimates of Step 3 of Algorithm 2.1, with which ∇Φ is the Lagrangian's gradient."""
        cdef const double* anchor = self.iterate.anchor
        cdef double penalty = self.iterate.penalty
        cdef int i
        for i in range(self.m):
            y[i] = (max(0.0, anchor[i] + penalty * (point.c[i] - self.row_upper[i]))
                    + min(0.0, anchor[i] + penalty * (point.c[i] - self.row_lower[i])))

    cdef int refresh(self) except -1 nogil:
        """Bring Φ, the multipliers and the measures up to date with the iterate."""
        self.value = self.lagrangian(&self.iterate.point)
        self.estimate_multipliers(&self.iterate.point, self.iterate.y)
        return self.iterate.measure()

    cdef void begin(self) noexcept nogil:
        self.best_value, self.differentiated = INFINITY, False

    cdef double try_step(self, const double* direction, double length) except? -1 nogil:
        """Φ at the projection of x + length·direction; infinite where it can't be evaluated."""
        cdef const double* x = self.iterate.point.x
        cdef double entry, bound, slope = 0, value
        cdef double move = 0
        cdef int j
        for j in range(self.n):
            entry = x[j] + length * direction[j]
            bound = self.upper[j] if direction[j] > 0 else self.lower[j]
            if direction[j] != 0 and fabs(entry - bound) <= 2 * DBL_EPSILON * max(fabs(x[j]), fabs(entry)):
                entry = bound  # a step that was meant to end on the bound
            self.trial.x[j] = entry = clip(entry, self.lower[j], self.upper[j])
            slope += self.iterate.residual[j] * (entry - x[j])
            move = max(move, fabs(entry - x[j]) / (fabs(x[j]) + DBL_MIN))
        self.trial_slope, self.move, self.moved = slope, move, move > 0
        if not self.moved:
            return self.value
        if not self.program.evaluate(&self.trial):
            return INFINITY
        value = self.lagrangian(&self.trial)
        if not value < INFINITY:
            return INFINITY
        if value < self.best_value:
            self.best_value, self.differentiated = value, False
            keep_values(&self.trial, &self.iterate.candidate)
        return value

    cdef double backtrack(self, const double* direction, double length, double value) except -1 nogil:
        """Steps 3.3 and 5.3, after a first trial that gave `value`. Returns the length accepted, or 0."""
        cdef double slope, minimizer
        cdef int _trial
        for _trial in range(MOST_TRIALS):
            slope = self.trial_slope
            if not self.moved:
                break
            if value <= self.target or slope < 0 and value <= self.value + self.sufficient_decrease * slope:
                return length
            if -INVISIBLE * fabs(self.value) < slope <= 0 or self.move < self.model.derivative_error:
                break
            minimizer = -slope / (2 * (value - self.value - slope))  # Remark 1, as a share of the length
            length *= minimizer if self.interpolation_min <= minimizer <= self.interpolation_max else 0.5
            value = self.try_step(direction, length)
        return 0

    cdef double slope_at_best(self, const double* direction) except? -1 nogil:
        cdef Point* best = &self.iterate.candidate
        cdef double* y = self.iterate.scratch
        cdef int i
        self.differentiated = self.program.differentiate(best)
        if not self.differentiated:
            return INFINITY
        self.estimate_multipliers(best, y)
        for i in range(self.m):
            self.trial.c[i] = 0
        self.program.add_product(best.jacobian, direction, self.trial.c)
        return dot(self.n, best.gradient, direction) + dot(self.m, y, self.trial.c)

    cdef int extrapolate(self) except -1 nogil:
        """Step 4: double the step to the best point for as long as Φ falls."""
        cdef double reference, length = 1
        cdef bint beyond
        cdef int j, _doubling
        for j in range(self.n):
            self.stride[j] = self.iterate.candidate.x[j] - self.iterate.point.x[j]
        for _doubling in range(self.max_extrapolations):
            reference, length, beyond = self.best_value, 2 * length, False
            for j in range(self.n):
                beyond |= self.stride[j] != 0 and self.lower[j] < self.iterate.candidate.x[j] < self.upper[j]
            if reference <= self.target or not beyond or not self.try_step(self.stride, length) < reference:
                break
        return 0

    cdef int accept(self) except -1 nogil:
        """Step 6: move to the best trial point, or short of it if it has no derivatives. Returns whether x moved."""
        cdef double length = 1
        cdef int j
        if self.best_value == INFINITY:
            return False
        for j in range(self.n):
            self.stride[j] = self.iterate.candidate.x[j] - self.iterate.point.x[j]
        while not (self.differentiated or self.program.differentiate(&self.iterate.candidate)):
            self.begin()
            length = FIRST_RETREAT if length == 1 else 0.5 * length
            if length < LAST_RETREAT or not self.try_step(self.stride, length) < self.value:
                return False
        self.iterate.accept()
        self.refresh()
        return True


cdef inline void keep_values(Point* trial, Point* best) noexcept nogil:
    trial.x, best.x, trial.c, best.c = best.x, trial.x, best.c, trial.c
    best.objective, best.f, best.violation, best.squares = trial.objective, trial.f, trial.violation, trial.squares
