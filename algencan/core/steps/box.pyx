"""Algorithm 4.1: minimise the augmented Lagrangian on the box, face by face."""

from libc.math cimport INFINITY, NAN, fabs, isnan, pow, sqrt

from algencan.core.journal cimport (
    BUDGET,
    FEASIBLE,
    GO_ON,
    GRADIENT,
    NEWTON,
    NO_PROGRESS,
    SLOW,
    TARGET,
    TOLERANCE,
    Step,
    Stop,
)
from algencan.core.vectors cimport clip, copy, dot

cdef double SHIFT_RISE = 10, MOST_SHIFT = 1e100  # of Step 2.2; and where it gives up
cdef double HIDDEN = 1e-10  # a share of Φ that rounding may hide, near a solution,
cdef int HIDDEN_STEPS = 2  # in so many Newton steps of one subproblem


cdef class BoxSolver(Stepper):
    def __init__(self, iterate, system):
        Stepper.__init__(self, iterate, system)
        self.search, self.direction = LineSearch(iterate), self.solution
        memory = self.program.memory
        self.previous_x, self.previous_gradient = memory.doubles(self.n), memory.doubles(self.n)

    def configure(self, options, Journal journal):
        self.journal = journal
        # The target ends a search only where the objective alone decides that a problem is unbounded.
        decides = self.program.objective_scale and not self.iterate.far
        self.search.configure(options, self.iterate.target if decides else -INFINITY)
        self.face_ratio, self.extrapolation_slope = options.face_ratio, options.extrapolation_slope
        self.spectral_min, self.spectral_max = options.spectral_min, options.spectral_max
        self.shift_fraction = options.shift_fraction
        self.shift_min, self.shift_max = options.shift_min, options.shift_max
        self.diagonal_min, self.diagonal_max = options.diagonal_min, options.diagonal_max
        self.step_limit, self.max_stalled_iterations = options.step_limit, options.max_stalled_iterations
        self.patience = [options.patience_near, options.patience_middle, options.patience_far]

    def solve(self, double tolerance, long long max_iterations):
        """Iterate from the iterate's point, with its penalty and safeguarded multipliers. Returns a `Stop`."""
        cdef int reason
        self.tolerance = tolerance
        with nogil:
            self.begin()
            while True:
                reason = self.stopping_reason()
                if reason == GO_ON and self.iteration >= max_iterations:
                    reason = BUDGET  # stop (e)
                if reason != GO_ON:
                    break
                self.journal.permit()
                if not self.advance():
                    reason = NO_PROGRESS
                    break
        return <Stop> reason

    def progress(self):
        """max(‖h‖∞, ‖V‖∞) of Step 2 of Algorithm 2.1: how far the multipliers have just moved, over the penalty."""
        cdef double worst = 0, c
        cdef int i
        for i in range(self.m):
            c = self.iterate.point.c[i]
            worst = max(worst, fabs(c - clip(c + self.iterate.anchor[i] / self.iterate.penalty,
                                             self.row_lower[i], self.row_upper[i])))
        return worst

    @property
    def value(self):
        return self.search.value

    cdef int begin(self) except -1 nogil:
        self.iteration, self.first_shift, self.rises_allowed, self.lowest_value = 0, NAN, HIDDEN_STEPS, INFINITY
        self.nearly_stationary = [0, 0, 0]
        self.search.refresh()
        return 0

    cdef int stopping_reason(self) except -2 nogil:
        cdef double stationarity = self.test.stationarity, level = self.tolerance
        cdef int k
        if self.program.objective_scale == 0 and self.test.feasible:
            return FEASIBLE
        if stationarity <= self.tolerance:
            return TOLERANCE
        if self.search.value <= self.search.target:
            return TARGET  # stop (d)
        for k in range(3):  # stops (a), (b) and (c)
            level = sqrt(level)
            self.nearly_stationary[k] = self.nearly_stationary[k] + 1 if stationarity < level else 0
            if self.nearly_stationary[k] >= self.patience[k]:
                return SLOW
        if self.search.value < self.lowest_value:
            self.lowest_value, self.lowest_iteration = self.search.value, self.iteration
        if self.iteration - self.lowest_iteration > self.max_stalled_iterations:
            return NO_PROGRESS  # stop (f)
        return GO_ON

    cdef int advance(self) except -1 nogil:
        """Returns whether x moved. A Newton step that finds no decrease gives way to a gradient step."""
        if self.stays_in_face() and self.newton_direction() and self.newton_search() and self.move(NEWTON):
            return True
        return self.spectral_search() and self.move(GRADIENT)

    cdef bint stays_in_face(self) noexcept nogil:
        """Step 1."""
        cdef const double* x = self.iterate.point.x
        cdef double internal = 0, slope
        cdef int j
        for j in range(self.n):
            if self.lower[j] < x[j] < self.upper[j]:
                slope = self.iterate.residual[j]
                internal = max(internal, fabs(clip(-slope, self.lower[j] - x[j], self.upper[j] - x[j])))
        return internal >= self.face_ratio * self.test.stationarity

    cdef void select_rows(self) noexcept nogil:
        """Equalities, and the inequalities with a positive multiplier, are in the Hessian of Φ."""
        cdef bint active
        cdef int i
        for i in range(self.m):
            active = self.iterate.y[i] != 0 or self.row_lower[i] == self.row_upper[i]
            self.system.softness[i] = 1 / self.iterate.penalty if active else INFINITY

    cdef int newton_direction(self) except -1 nogil:
        """Step 2."""
        cdef const double* x = self.iterate.point.x
        cdef bint free
        cdef int j
        self.program.evaluate_hessian(&self.iterate.point, self.iterate.y)
        self.select_rows()
        for j in range(self.n):
            free = self.lower[j] < x[j] < self.upper[j]
            self.system.diagonal[j] = 0 if free else INFINITY
            self.right[j] = -self.iterate.residual[j] if free else 0
        self.system.assemble(self.iterate.point.jacobian)
        self.shift = 0
        if not self.system.solve_shifted(0, self.right, self.direction) and not self.correct_inertia():
            return False
        if self.shift > 0 or not isnan(self.first_shift):  # Step 2.4
            self.first_shift = clip(0.5 * (self.shift or self.first_shift), self.shift_min, self.shift_max)
        return dot(self.n, self.right, self.direction) > 0

    cdef int correct_inertia(self) except -1 nogil:
        """Step 2.2."""
        cdef double* entries = self.iterate.scratch
        cdef double size = 0, squares = 0, longest
        cdef int j
        if isnan(self.first_shift):
            self.system.hessian_diagonal(self.iterate.point.jacobian, entries)
            for j in range(self.n):
                if self.system.diagonal[j] == 0:
                    size = max(size, fabs(entries[j]))
            self.first_shift = clip(self.shift_fraction * clip(size, self.diagonal_min, self.diagonal_max),
                                    self.shift_min, self.shift_max)
        for j in range(self.n):
            if self.system.diagonal[j] == 0:
                squares += self.iterate.point.x[j] * self.iterate.point.x[j]
        longest, self.shift = self.step_limit * max(1.0, sqrt(squares)), self.first_shift
        while self.shift < MOST_SHIFT:
            if (self.system.solve_shifted(self.shift, self.right, self.direction)
                    and sqrt(dot(self.n, self.direction, self.direction)) <= longest):
                return True
            self.shift *= SHIFT_RISE
        return False

    cdef int newton_search(self) except -1 nogil:
        """Steps 3 and 4. Returns whether there is a point to move to."""
        cdef const double* x = self.iterate.point.x
        cdef double longest = INFINITY, slope = dot(self.n, self.iterate.residual, self.direction), value
        cdef int j
        for j in range(self.n):  # Step 3.1
            if self.direction[j] != 0:
                value = self.upper[j] if self.direction[j] > 0 else self.lower[j]
                longest = min(longest, (value - x[j]) / self.direction[j])
        self.search.begin()
        self.length = 1
        value = max(self.search.value, self.search.target)
        if longest < 1 and self.search.try_step(self.direction, 1) <= value:  # Step 3.2
            self.search.extrapolate()
            return True
        self.length = min(1.0, longest)
        value = self.search.try_step(self.direction, self.length)
        if (self.rises_allowed and self.search.moved and value >= self.search.value
                and max(value - self.search.value, -slope * self.length) <= HIDDEN * max(1.0, fabs(self.search.value))):
            self.rises_allowed -= 1  # rounding hides the decrease
            return True
        self.length = self.search.backtrack(self.direction, self.length, value)  # Step 3.3
        slope *= self.extrapolation_slope
        if self.length == longest or self.length == 1 and self.search.slope_at_best(self.direction) <= slope:  # 3.4
            self.search.extrapolate()
        return self.search.best_value <= self.search.value

    cdef int spectral_search(self) except -1 nogil:
        """Step 5. Returns whether there is a point to move to."""
        cdef const double* x = self.iterate.point.x
        cdef const double* gradient = self.iterate.residual
        cdef double squares = 0, curvature = 0, projected = 0, change, spectral
        cdef int j
        for j in range(self.n if self.iteration else 0):
            change = x[j] - self.previous_x[j]
            squares += change * change
            curvature += change * (gradient[j] - self.previous_gradient[j])
        if curvature > 0:
            spectral = squares / curvature
        else:
            for j in range(self.n):
                projected += pow(clip(-gradient[j], self.lower[j] - x[j], self.upper[j] - x[j]), 2)
            spectral = max(1.0, sqrt(dot(self.n, x, x))) / sqrt(projected)
        spectral = clip(spectral, self.spectral_min, self.spectral_max)
        for j in range(self.n):
            self.direction[j] = clip(-spectral * gradient[j], self.lower[j] - x[j], self.upper[j] - x[j])
        self.search.begin()
        self.shift = 0
        self.length = self.search.backtrack(self.direction, 1, self.search.try_step(self.direction, 1))
        return self.search.best_value <= self.search.value

    cdef int move(self, int step) except -1 nogil:
        """Step 6."""
        copy(self.n, self.iterate.point.x, self.previous_x)
        copy(self.n, self.iterate.residual, self.previous_gradient)
        if not self.search.accept():
            return False
        self.iteration += 1
        self.journal.record(<Step> step, self.length, self.shift, 0)
        return True
