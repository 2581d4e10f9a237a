"""Algorithm 4.1 for the default strategy: Newton steps along the projected path, which change many bounds at once."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, sqrt

from algencan.core.steps.box cimport BoxSolver
from algencan.core.journal cimport FEASIBLE, GO_ON, GRADIENT, INFEASIBLE, NEWTON, NO_PROGRESS, SLOW, TARGET, TOLERANCE
from algencan.core.vectors cimport clip, copy, dot, largest

cdef int METRIC_PERIOD = 50  # iterations; a metric that suits the problem is mostly done by then
cdef int DRIFT_PERIOD = 100  # iterations, over which a rough valley's zigzags cancel
cdef double GAUSS_NEWTON_FALL = 0.8  # of the violation in one step, for the next to drop the Hessian (Fletcher and Xu)
cdef double NOISE = 10, HIDDEN = 1e5  # Φ's rounding errors that are no gain, and that may hide a Newton step's
cdef double LEAST_MOVE = 1e-14, GRADIENT_FALL = 0.9  # the least relative step, and fall of the gradient, that count
cdef double BEST_ACCURACY = 1e-4, WORST_ACCURACY = 0.01  # of iterative solves, which follows the gradient's root
cdef double CLOSE = 1e-3, TINY_SIZE = 1e-5  # a bound is close within this share of x, whose size is at least this
cdef double LEAST_SCALED_SHIFT = 1e-6, MOST_SHIFT = 1e100  # of the diagonal; and where the search gives up
cdef double UNSHIFTED_REACH = 1e8  # a convex model's step may be this much longer than a shifted one's
cdef double SHIFT_STEP = 4, SHIFT_LEAP = 30, NEAR_SHIFT = 100  # a shift moves finely within this ratio of the last
cdef double STEEP_NEWTON = 0.6, STEEP_SHIFTED = 0.7, STEEP_LEARNT = 0.9  # of the slope; the model promises half
cdef double SHORT = 0.1, SLIGHT_DAMPING = 1e-3  # a step length that asks for damping; a share too small to matter


cdef class ProjectedSolver(BoxSolver):
    """Frees every variable that the gradient doesn't hold on or near a bound (Bertsekas 1982).

    With a tolerance of 0 it goes on until the test is settled. On the feasibility problem it takes Gauss-Newton steps
    for as long as they cut the violation well (Fletcher and Xu 1987). A shift is a multiple of the identity at first,
    and of the Hessian's diagonal, which knows the variables' units, whenever that has been slow or has stalled.
    """

    # The solver gives up as SLOW after this many iterations that change the face; never if it is 0.
    cdef public long long face_change_limit
    cdef long long face_changes, switched_at
    cdef double least_stationarity, last_value, damping
    cdef bint gauss_newton, scaled, stalled_once
    cdef double* metric
    cdef double* milestone      # the iterate of DRIFT_PERIOD iterations ago

    def __init__(self, iterate, system):
        BoxSolver.__init__(self, iterate, system)
        self.metric, self.milestone = self.program.memory.doubles(self.n), self.program.memory.doubles(self.n)

    cdef int begin(self) except -1 nogil:
        BoxSolver.begin(self)
        self.face_changes = self.switched_at = self.lowest_iteration = 0
        self.first_shift = self.shift = self.damping = 0
        self.least_stationarity = self.last_value = INFINITY
        self.scaled = self.stalled_once = False
        return 0

    cdef int stopping_reason(self) except -2 nogil:
        cdef double value = self.search.value
        if self.program.objective_scale == 0:
            if self.test.feasible:
                return FEASIBLE
            if self.test.gap <= self.test.optimality_tolerance * value:
                return INFEASIBLE
        elif self.test.settled or self.test.stationarity <= self.tolerance:
            return TOLERANCE
        if self.iterate.has_run_away():
            return TARGET
        if self.face_change_limit and self.face_changes >= self.face_change_limit:
            return SLOW
        self.gauss_newton = self.program.objective_scale == 0 and value <= GAUSS_NEWTON_FALL * self.last_value
        self.last_value = value
        return NO_PROGRESS if self.has_stalled() and not self.switch_after_stall() else GO_ON

    cdef bint has_stalled(self) noexcept nogil:
        """Stop (f), where a smaller gradient counts as progress too, and a gain within the noise does not."""
        cdef double value = self.search.value, noise = NOISE * self.model.value_error * fabs(value)
        cdef bint crept = self.iteration and self.search.move < max(LEAST_MOVE, NOISE * self.model.derivative_error)
        if (value < self.lowest_value - noise and not crept
                or self.test.stationarity < GRADIENT_FALL * self.least_stationarity):
            self.lowest_iteration, self.stalled_once = self.iteration, False
        self.lowest_value = min(self.lowest_value, value)
        self.least_stationarity = min(self.least_stationarity, self.test.stationarity)
        return self.iteration - self.lowest_iteration >= self.max_stalled_iterations

    cdef bint switch_after_stall(self) noexcept nogil:
        """A shift in the wrong metric may be the cause. Returns whether the other one is still to be tried."""
        if self.stalled_once or self.shift == 0:
            return False
        self.stalled_once, self.lowest_iteration = True, self.iteration
        self.switch_metric()
        return True

    cdef void switch_metric(self) noexcept nogil:
        self.scaled, self.switched_at, self.first_shift, self.damping = not self.scaled, self.iteration, 0, 0

    cdef int advance(self) except -1 nogil:
        if self.iteration % DRIFT_PERIOD == 0 and self.follow_drift():
            return True
        if self.iteration - self.switched_at >= METRIC_PERIOD or self.test.converged and not self.scaled:
            self.switch_metric()
        while not (self.newton_direction() and self.newton_search() and self.move(NEWTON)):
            if not self.switch_after_stall():
                return self.spectral_search() and self.move(GRADIENT)
        return True

    cdef int follow_drift(self) except -1 nogil:
        """Go on in the direction of the last many steps, which a rough valley hides from each single one."""
        cdef int j
        for j in range(self.n):
            self.direction[j] = self.iterate.point.x[j] - self.milestone[j]
        copy(self.n, self.iterate.point.x, self.milestone)
        self.search.begin()
        if self.iteration == 0 or not self.search.try_step(self.direction, 1) < self.search.value:
            return False
        self.search.extrapolate()
        self.length, self.shift = 1, 0
        return self.move(GRADIENT)

    cdef int newton_direction(self) except -1 nogil:
        cdef const double* x = self.iterate.point.x
        cdef const double* gradient = self.iterate.residual
        cdef int j
        if self.gauss_newton:
            self.program.drop_hessian()
        else:
            self.program.evaluate_hessian(&self.iterate.point, self.iterate.y)
        self.select_rows()
        self.select_variables()
        self.system.assemble(self.iterate.point.jacobian)
        self.system.metric = self.metric
        self.system.accuracy = clip(sqrt(self.test.stationarity), BEST_ACCURACY, WORST_ACCURACY)
        if not self.correct_inertia():
            return False
        for j in range(self.n):
            if self.system.diagonal[j] == INFINITY:
                self.direction[j] = (self.lower[j] if gradient[j] > 0 else self.upper[j]) - x[j]
        return dot(self.n, gradient, self.direction) < 0

    cdef void select_variables(self) noexcept nogil:
        """Hold a variable if its bound is close, and a Newton step along it alone would pass that bound."""
        cdef const double* x = self.iterate.point.x
        cdef double* curvature = self.iterate.scratch
        cdef double slope, room, close
        cdef bint held, changed = False
        cdef int j
        self.system.hessian_diagonal(self.iterate.point.jacobian, curvature)
        for j in range(self.n):
            slope = self.iterate.residual[j]
            room = x[j] - self.lower[j] if slope > 0 else self.upper[j] - x[j]
            close = CLOSE * min(self.upper[j] - self.lower[j], max(fabs(x[j]), TINY_SIZE))
            held = self.lower[j] == self.upper[j] or slope != 0 and room <= close and room * curvature[j] <= fabs(slope)
            changed |= held != (self.system.diagonal[j] == INFINITY)
            self.system.diagonal[j] = INFINITY if held else 0
            self.right[j] = 0 if held else -slope
            self.metric[j] = (max(fabs(curvature[j]), fabs(slope) / (fabs(x[j]) or 1)) or 1) if self.scaled else 1
        self.face_changes += changed and self.iteration > 0

    cdef int correct_inertia(self) except -1 nogil:
        """Find a shift that gives a convex model and a step of bounded length, starting near the last one."""
        cdef double longest = self.step_limit * max(1.0, largest(self.n, self.iterate.point.x))
        cdef double least = LEAST_SCALED_SHIFT if self.scaled else largest(self.n, self.right) / longest
        self.shift = self.damping
        while self.shift < MOST_SHIFT:
            if (self.system.solve_shifted(self.shift, self.right, self.direction)
                    and largest(self.n, self.direction) <= (longest if self.shift else UNSHIFTED_REACH * longest)):
                self.first_shift = self.shift or self.first_shift
                return True
            if self.shift == 0:
                self.shift = max(self.first_shift / SHIFT_STEP or least, DBL_MIN)
            else:
                self.shift *= SHIFT_STEP if self.shift < NEAR_SHIFT * self.first_shift else SHIFT_LEAP
        return False

    cdef int newton_search(self) except -1 nogil:
        cdef double value, slope, noise = HIDDEN * self.model.value_error * fabs(self.search.value)
        cdef double steep = STEEP_SHIFTED if self.shift else STEEP_NEWTON
        if self.model.approximate_hessian:
            steep = STEEP_LEARNT
        self.search.begin()
        self.length = 1
        value = self.search.try_step(self.direction, 1)
        slope = self.search.trial_slope
        if self.search.moved and fabs(slope) <= noise and value <= self.search.value + noise:
            return True  # rounding hides the decrease; the stationarity will tell
        self.length = self.search.backtrack(self.direction, 1, value)
        self.adapt_damping(slope)
        # A decrease well past the model's half of the slope means that Φ is still falling steeply.
        if self.length == 1 and value - self.search.value <= steep * slope:
            self.search.extrapolate()
        return self.search.best_value < self.search.value

    cdef void adapt_damping(self, double slope) noexcept nogil:
        """As Levenberg and Marquardt: after a step that was cut short, keep a shift that would halve it."""
        cdef double squares = 0
        cdef int j
        for j in range(self.n):
            squares += self.metric[j] * self.direction[j] * self.direction[j]
        if self.length < SHORT:
            self.damping = max(SHIFT_STEP * self.shift, -slope / squares)
        elif self.damping:
            self.damping = SHORT * self.shift if self.length == 1 else self.shift
        if not self.damping * squares >= -SLIGHT_DAMPING * slope:
            self.damping = 0
