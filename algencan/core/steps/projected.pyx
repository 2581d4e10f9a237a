"""Algorithm 4.1 for the default strategy: Newton steps along the projected path, which change many bounds at once."""

from libc.math cimport INFINITY, fabs, sqrt

from algencan.core.steps.box cimport BoxSolver
from algencan.core.monitor cimport FEASIBLE, GO_ON, GRADIENT, INFEASIBLE, NEWTON, NO_PROGRESS, SLOW, TARGET, TOLERANCE
from algencan.core.vectors cimport clip, copy, dot, largest

cdef int METRIC_PERIOD = 50
cdef int DRIFT_PERIOD = 100


cdef class ProjectedSolver(BoxSolver):
    """Frees every variable that the gradient doesn't hold on or near a bound (Bertsekas 1982).

    With a tolerance of 0 it goes on until the state is settled. On the feasibility problem it takes Gauss-Newton steps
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

    def __init__(self, state, system):
        BoxSolver.__init__(self, state, system)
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
            if self.state.feasible:
                return FEASIBLE
            if self.state.gap <= self.state.optimality_tolerance * value:
                return INFEASIBLE
        elif self.state.settled or self.state.stationarity <= self.tolerance:
            return TOLERANCE
        if self.state.has_run_away():
            return TARGET
        if self.face_change_limit and self.face_changes >= self.face_change_limit:
            return SLOW
        self.gauss_newton = self.program.objective_scale == 0 and value <= 0.8 * self.last_value
        self.last_value = value
        return NO_PROGRESS if self.has_stalled() and not self.switch_after_stall() else GO_ON

    cdef bint has_stalled(self) noexcept nogil:
        """Stop (f), where a smaller gradient counts as progress too, and a gain within the noise does not."""
        cdef double value = self.search.value, noise = 10 * self.program.model.value_error * fabs(value)
        cdef bint crept = self.iteration and self.search.move < max(1e-14, 10 * self.program.model.derivative_error)
        if value < self.lowest_value - noise and not crept or self.state.stationarity < 0.9 * self.least_stationarity:
            self.lowest_iteration, self.stalled_once = self.iteration, False
        self.lowest_value = min(self.lowest_value, value)
        self.least_stationarity = min(self.least_stationarity, self.state.stationarity)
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

    cdef int iterate(self) except -1 nogil:
        if self.iteration % DRIFT_PERIOD == 0 and self.follow_drift():
            return True
        if self.iteration - self.switched_at >= METRIC_PERIOD or self.state.converged and not self.scaled:
            self.switch_metric()
        while not (self.newton_direction() and self.newton_search() and self.move(NEWTON)):
            if not self.switch_after_stall():
                return self.spectral_search() and self.move(GRADIENT)
        return True

    cdef int follow_drift(self) except -1 nogil:
        """Go on in the direction of the last many steps, which a rough valley hides from each single one."""
        cdef int j
        for j in range(self.n):
            self.direction[j] = self.state.point.x[j] - self.milestone[j]
        copy(self.n, self.state.point.x, self.milestone)
        self.search.begin()
        if self.iteration == 0 or not self.search.try_step(self.direction, 1) < self.search.value:
            return False
        self.search.extrapolate()
        self.length, self.shift = 1, 0
        return self.move(GRADIENT)

    cdef int newton_direction(self) except -1 nogil:
        cdef const double* x = self.state.point.x
        cdef const double* gradient = self.state.residual
        cdef int j
        if self.gauss_newton:
            self.program.drop_hessian()
        else:
            self.program.evaluate_hessian(&self.state.point, self.state.y)
        self.select_rows()
        self.select_variables()
        self.system.assemble(self.state.point.jacobian)
        self.system.metric = self.metric
        self.system.accuracy = clip(sqrt(self.state.stationarity), 1e-4, 0.01)
        if not self.correct_inertia():
            return False
        for j in range(self.n):
            if self.system.diagonal[j] == INFINITY:
                self.direction[j] = (self.lower[j] if gradient[j] > 0 else self.upper[j]) - x[j]
        return dot(self.n, gradient, self.direction) < 0

    cdef void select_variables(self) noexcept nogil:
        """Hold a variable if its bound is close, and a Newton step along it alone would pass that bound."""
        cdef const double* x = self.state.point.x
        cdef double* curvature = self.state.scratch
        cdef double slope, room, close
        cdef bint held, changed = False
        cdef int j
        self.system.hessian_diagonal(self.state.point.jacobian, curvature)
        for j in range(self.n):
            slope = self.state.residual[j]
            room = x[j] - self.lower[j] if slope > 0 else self.upper[j] - x[j]
            close = 1e-3 * min(self.upper[j] - self.lower[j], max(fabs(x[j]), 1e-5))
            held = self.lower[j] == self.upper[j] or slope != 0 and room <= close and room * curvature[j] <= fabs(slope)
            changed |= held != (self.system.diagonal[j] == INFINITY)
            self.system.diagonal[j] = INFINITY if held else 0
            self.right[j] = 0 if held else -slope
            self.metric[j] = (max(fabs(curvature[j]), fabs(slope) / (fabs(x[j]) or 1)) or 1) if self.scaled else 1
        self.face_changes += changed and self.iteration > 0

    cdef int correct_inertia(self) except -1 nogil:
        """Find a shift that gives a convex model and a step of bounded length, starting near the last one."""
        cdef double longest = self.step_limit * max(1.0, largest(self.n, self.state.point.x))
        cdef double least = 1e-6 if self.scaled else largest(self.n, self.right) / longest
        self.shift = self.damping
        while self.shift < 1e100:
            if (self.system.solve_shifted(self.shift, self.right, self.direction)
                    and largest(self.n, self.direction) <= (longest if self.shift else 1e8 * longest)):
                self.first_shift = self.shift or self.first_shift
                return True
            if self.shift == 0:
                self.shift = max(0.25 * self.first_shift or least, 1e-300)
            else:
                self.shift *= 4 if self.shift < 100 * self.first_shift else 30
        return False

    cdef int newton_search(self) except -1 nogil:
        cdef double value, slope, noise = 1e5 * self.program.model.value_error * fabs(self.search.value)
        cdef double steep = 0.9 if self.program.model.approximate_hessian else 0.7 if self.shift else 0.6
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
        if self.length < 0.1:
            self.damping = max(4 * self.shift, -slope / squares)
        elif self.damping:
            self.damping = 0.1 * self.shift if self.length == 1 else self.shift
        if not self.damping * squares >= -1e-3 * slope:
            self.damping = 0
