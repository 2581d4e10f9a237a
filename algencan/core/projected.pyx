"""Algorithm 4.1 for the default strategy: Newton steps along the projected path, which change many bounds at once."""

from libc.math cimport INFINITY, fabs, sqrt

from algencan.core.box cimport BoxSolver
from algencan.core.monitor cimport FEASIBLE, GRADIENT, INFEASIBLE, NEWTON, NO_PROGRESS, SLOW, TARGET, TOLERANCE
from algencan.core.search cimport LineSearch
from algencan.core.vectors cimport clip, dot, fill, largest

cdef int GO_ON = -1
import os
cdef double B[16]
for _k in range(16):
    B[_k] = float(os.environ.get(f"B{_k}", {4: 2, 2: 0.6, 3: 0.7, 5: 0.8}.get(_k, 0)))


cdef class ProjectedSolver(BoxSolver):
    """Frees every variable that the gradient doesn't hold on or near a bound (Bertsekas 1982).

    With a tolerance of 0 it goes on until the state is settled. On the feasibility problem it takes Gauss-Newton steps
    for as long as they cut the violation well (Fletcher and Xu 1987).
    """

    # The solver gives up as SLOW after this many iterations that change the face.
    cdef public long long face_change_limit
    cdef long long face_changes, changed_bounds
    cdef double least_stationarity, last_value, damping
    cdef bint gauss_newton, scaled
    cdef double* metric
    cdef double recent[32]

    def __init__(self, state, system):
        BoxSolver.__init__(self, state, system)
        self.metric = self.program.memory.doubles(self.n)

    cdef int begin(self) except -1 nogil:
        self.face_changes, self.least_stationarity, self.last_value, self.damping = 0, INFINITY, INFINITY, 0
        BoxSolver.begin(self)
        self.first_shift = self.shift = 0
        fill(32, self.search.value, self.recent)
        fill(self.n, 0, self.metric)
        return 0

    cdef int stopping_reason(self) except -2 nogil:
        cdef double value = self.search.value, noise = 10 * self.program.model.value_error * fabs(value)
        if self.iteration and self.length < 1e-3:
            noise += self.program.model.derivative_error and max(fabs(value), self.state.objective_size)
        if self.program.objective_scale == 0:
            if self.state.feasible and (self.state.scaled_violation == 0 or value > 0.25 * self.last_value
                                        or self.state.scaled_violation <= self.state.feasibility_tolerance):
                return FEASIBLE
            if self.state.gap <= self.state.optimality_tolerance * value:
                return INFEASIBLE
        elif self.state.settled or self.state.stationarity <= self.tolerance:
            return TOLERANCE
        if value <= self.search.target:
            return TARGET
        if self.face_change_limit and self.face_changes >= self.face_change_limit:
            return SLOW
        if value < self.lowest_value - noise or self.state.stationarity < 0.9 * self.least_stationarity:
            self.lowest_iteration = self.iteration
        self.lowest_value = min(self.lowest_value, value)
        self.least_stationarity = min(self.least_stationarity, self.state.stationarity)
        self.gauss_newton = self.program.objective_scale == 0 and (value <= B[5] * self.last_value or self.iteration < B[6])
        self.last_value = self.recent[self.iteration % 32] = value
        return NO_PROGRESS if self.iteration - self.lowest_iteration >= self.max_stalled_iterations + (2 * B[0] if value > self.lowest_value + noise else 0) else GO_ON

    cdef int iterate(self) except -1 nogil:
        if self.newton_direction() and self.newton_search() and self.move(NEWTON):
            return True
        return self.spectral_search() and self.move(GRADIENT)

    cdef int newton_direction(self) except -1 nogil:
        cdef const double* x = self.state.point.x
        cdef const double* gradient = self.state.residual
        cdef int j
        if self.gauss_newton:
            self.program.drop_hessian()
        else:
            self.program.evaluate_hessian(&self.state.point, self.state.y)
        if self.scaled != (B[1] > 0 and self.iteration // <int> B[9] % 2 == 1):
            self.scaled, self.first_shift, self.damping = not self.scaled, 0, 0
        self.select_rows()
        self.select_variables()
        self.system.assemble(self.state.point.jacobian)
        if self.scaled:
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
        cdef const double* lower = self.lower
        cdef const double* upper = self.upper
        cdef double* curvature = self.state.scratch
        cdef double slope, room
        cdef long long changed = 0
        cdef bint held
        cdef int j
        self.system.hessian_diagonal(self.state.point.jacobian, curvature)
        for j in range(self.n):
            slope = self.state.residual[j]
            room = x[j] - lower[j] if slope > 0 else upper[j] - x[j]
            held = lower[j] == upper[j] or slope != 0 and (
                room <= 1e-3 * min(upper[j] - lower[j], max(fabs(x[j]), 1e-5)) and room * curvature[j] <= fabs(slope))
            changed += held != (self.system.diagonal[j] == INFINITY)
            self.system.diagonal[j] = INFINITY if held else 0
            self.right[j] = 0 if held else -slope
        if self.scaled:
            slope = 0
            for j in range(self.n):
                self.metric[j] = max(fabs(curvature[j]), B[7] * self.metric[j])
                slope = max(slope, self.metric[j])
            for j in range(self.n):
                self.metric[j] = max(self.metric[j], B[1] * slope) if slope else 1
        self.face_changes += changed > 0 and self.iteration > 0

    cdef int correct_inertia(self) except -1 nogil:
        """Find a shift that gives a convex model and a step of bounded length, starting near the last one."""
        cdef double longest = self.step_limit * max(1.0, largest(self.n, self.state.point.x)), size
        cdef double least = largest(self.n, self.right) / longest
        if self.scaled:
            least = 1e-6
        self.shift = self.damping
        while self.shift < 1e100:
            if self.system.solve_shifted(self.shift, self.right, self.direction):
                size = largest(self.n, self.direction)
                if self.shift == 0 and size <= 1e8 * longest or size <= longest:
                    self.first_shift = self.shift or self.first_shift
                    return True
            if self.shift == 0:
                self.shift = max(0.25 * self.first_shift, 1e-300) if self.first_shift else max(least, 1e-300)
            else:
                self.shift *= 4 if self.first_shift and self.shift < 100 * self.first_shift else 30
        return False

    cdef double weighted_squares(self) noexcept nogil:
        cdef double total = 0
        cdef int j
        for j in range(self.n):
            total += self.direction[j] * self.direction[j] * (self.metric[j] if self.scaled else 1)
        return total

    cdef int newton_search(self) except -1 nogil:
        cdef double value, slope, noise = 1e5 * self.program.model.value_error * fabs(self.search.value)
        self.search.begin()
        self.length = 1
        value = self.search.try_step(self.direction, 1)
        slope = self.search.trial_slope
        if self.search.moved and fabs(slope) <= noise and value <= self.search.value + noise:
            return True  # rounding hides the decrease; the stationarity will tell
        cdef int k
        if self.iteration >= B[10] and self.shift == 0 and value >= self.search.value and slope < 0:
            for k in range(1, <int> B[0] + 1):
                if value <= self.recent[(self.iteration + 32 - k) % 32] + 1e-4 * slope:
                    return True
        self.length = self.search.backtrack(self.direction, 1, value)
        if B[4] and self.program.objective_scale == 0 or B[4] == 2:
            if self.length < 0.1:
                self.damping = max(4 * self.shift, -slope / (B[8] or 1) / self.weighted_squares())
            else:
                self.damping = self.shift * (0.1 if self.length == 1 else 1) if self.damping else 0
                if self.damping * self.weighted_squares() < -1e-3 * slope:
                    self.damping = 0
        # A decrease well past the model's half of the slope means that Φ is still falling steeply.
        if self.length == 1 and value - self.search.value <= (B[2] if self.shift == 0 else B[3]) * slope:
            self.search.extrapolate()
        return self.search.best_value < self.search.value
