"""The iterate that all subproblem solvers share, and the stopping test."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, exp2, fabs, sqrt

from algencan.core.vectors cimport clip, copy, fill, largest
from algencan.core.workspace cimport exported
from algencan.linalg.arrays cimport doubles, zero_doubles

cnp.import_array()

# The test that doesn't depend on units is this much looser than the paper's, so that it binds only when units mislead.
cdef double UNIT_FREE_SLACK = 100
# Even central differences resolve no more than this, once third derivatives are in the hundreds.
cdef double DIFFERENCES_FLOOR = 1e-7


cdef class State(Part):
    """`converged` is the paper's test (section 5.1). `settled` adds one that no change of units can satisfy."""

    def __init__(self, Program program):
        Part.__init__(self, program)
        program.allocate(&self.point, True)
        program.allocate(&self.candidate, True)
        self.y, self.anchor = program.memory.doubles(self.m), program.memory.doubles(self.m)
        self.residual, self.reach = program.memory.doubles(self.n), program.memory.doubles(self.n)
        self.scratch = program.memory.doubles(max(self.n, self.m))

    cdef prepare(self, double feasibility, double optimality, double complementarity):
        """Take the tolerances for a new solve."""
        self.feasibility_tolerance, self.optimality_tolerance = feasibility, optimality
        self.complementarity_tolerance, self.first_objective, self.penalty = complementarity, NAN, 0
        self.objective_size, self.converged_at = 0, -1
        fill(self.n, 1, self.reach)

    cpdef move_to(self, x, multipliers=None):
        """Go to the projection of x, with the user's units and multipliers. Returns whether it can be evaluated."""
        cdef const double* given = doubles(x)
        cdef int i, usable
        if len(x) != self.n or multipliers is not None and len(multipliers) != self.m:
            raise ValueError("the point doesn't have the sizes of the model")
        for i in range(self.n):
            self.candidate.x[i] = clip(given[i] / self.program.unit[i], self.lower[i], self.upper[i])
        with nogil:
            usable = self.program.evaluate(&self.candidate) and self.program.differentiate(&self.candidate)
        if not usable:
            return False
        self.accept()
        if self.first_objective != self.first_objective:
            self.first_objective = self.point.objective
        fill(self.m, 0, self.y)
        if multipliers is not None:
            given = doubles(multipliers)
            for i in range(self.m):
                self.y[i] = given[i] * self.program.objective_scale / self.program.row_scale[i]
        copy(self.m, self.y, self.anchor)
        self.measure()
        return True

    def projected(self, x):
        cdef const double* given = doubles(x)
        cdef int j
        for j in range(self.n):
            self.scratch[j] = clip(given[j] / self.program.unit[j], self.lower[j], self.upper[j])
        return exported(self.n, self.program.in_user_units(self.scratch))

    def is_feasible_but_for_rounding(self):
        cdef double terms, c
        cdef int i, k
        for i in range(self.m):
            terms, c = 0, self.point.c[i]
            for k in range(self.row_start[i], self.row_start[i + 1]):
                terms += fabs(self.point.jacobian[k] * self.point.x[self.column[k]])
            if not (fabs(c - clip(c, self.row_lower[i], self.row_upper[i]))
                    <= self.feasibility_tolerance * self.program.row_scale[i] + 1e3 * DBL_EPSILON * terms):
                return False
        return True

    def scaled_squares(self):
        """The sum of the squared violations of the scaled constraints."""
        cdef double total = 0, c
        cdef int i
        for i in range(self.m):
            c = self.point.c[i]
            total += (c - clip(c, self.row_lower[i], self.row_upper[i])) ** 2
        return total

    def widen_reach(self, step):
        """A Newton step far longer than x tells the true size of the variables. Returns whether that unsettles it."""
        cdef double length
        cdef bint widened = False
        cdef int j
        for j in range(self.n):
            length = fabs(doubles(step)[j]) / self.program.unit[j]
            if length > max(self.reach[j], fabs(self.point.x[j])):
                self.reach[j], widened = length, True
        self.measure()
        return widened and not self.settled

    def sharpen(self):
        """Switch to more accurate derivatives, if the model has them. Returns whether it did."""
        if not self.program.model.sharpen():
            return False
        self.program.copy_point(&self.point, &self.candidate)
        if self.program.differentiate(&self.candidate):
            self.accept()
        self.measure()
        return True

    def safeguard_multipliers(self, double least, double most, double most_for_inequality):
        """Step 3: keep the multipliers if they all lie in the safe box, and otherwise start again from 0."""
        cdef int i
        cdef bint safe = True
        for i in range(self.m):
            if self.row_lower[i] == self.row_upper[i]:
                safe &= least <= self.y[i] <= most
            else:
                safe &= fabs(self.y[i]) <= most_for_inequality
        if safe:
            copy(self.m, self.y, self.anchor)
        else:
            self.forget_multipliers()

    def release_inactive_rows(self):
        """Set the multipliers of slack rows to 0, if the state stays settled. Returns whether it does."""
        cdef double slack
        cdef int i
        saved = exported(self.m, self.y)
        for i in range(self.m):
            slack = self.row_upper[i] - self.point.c[i] if self.y[i] > 0 else self.point.c[i] - self.row_lower[i]
            if self.row_lower[i] < self.row_upper[i] and slack > fabs(self.y[i]):
                self.y[i] = 0
        self.measure()
        if self.settled:
            return True
        copy(self.m, doubles(saved), self.y)
        self.measure()
        return False

    def forget_multipliers(self):
        fill(self.m, 0, self.anchor)

    cdef void accept(self) noexcept nogil:
        self.point, self.candidate = self.candidate, self.point

    cdef bint has_run_away(self) noexcept nogil:
        return self.point.f <= self.target and (largest(self.n, self.point.x) >= self.far or self.point.f <= -1e100)

    cdef void measure(self) noexcept nogil:
        cdef double objective = fabs(self.point.objective), slope = 0, error = self.program.model.derivative_error
        cdef double scale = self.program.objective_scale
        cdef int j
        copy(self.n, self.point.gradient, self.residual)
        self.program.add_transposed_product(self.point.jacobian, self.y, self.residual)
        self.measure_variables()
        self.measure_rows()
        self.feasible = self.point.violation <= self.feasibility_tolerance
        self.converged = self.settled = False
        if self.program.objective_scale == 0:
            return
        self.tolerance = self.optimality_tolerance
        if error > 0:
            slope = largest(self.n, self.point.gradient) / self.program.objective_scale
            slope = max(1.0, self.program.test_objective_scale * max(objective, slope))
            self.tolerance = max(self.tolerance, max(10 * error * slope, DIFFERENCES_FLOOR) / self.program.least_unit)
        self.converged = (self.feasible and self.optimality <= self.tolerance
                          and self.complementarity <= max(self.complementarity_tolerance, 10 * error)
                          and self.cancellation() <= UNIT_FREE_SLACK * self.tolerance)
        if self.converged:
            slope = fabs(self.point.objective - self.first_objective)
            for j in range(self.n):
                slope = max(slope, fabs(self.point.gradient[j]) * max(1.0, fabs(self.point.x[j])) / scale)
            if not self.program.model.approximate_hessian and self.program.hessian_count:
                slope = max(slope, largest(self.program.hessian_size, self.program.hessian) / scale)
            self.objective_size = self.program.objective_scale * max(objective, min(1.0, slope))
            self.settled = (self.gap <= self.allowed_gap() * self.objective_size
                            and self.scaled_violation <= UNIT_FREE_SLACK * self.feasibility_tolerance)

    cdef double allowed_gap(self) noexcept nogil:
        """It widens for as long as steps from converged points gain nothing: rounding or a flat valley is the cause."""
        cdef double slight = UNIT_FREE_SLACK * max(self.optimality_tolerance, self.program.model.derivative_error)
        cdef double gain = fabs(self.point.objective - self.converged_objective) * self.program.objective_scale
        if self.converged_at < 0 or gain > 0.01 * slight * self.objective_size:
            self.converged_at, self.converged_objective = self.program.derivative_count, self.point.objective
        return slight * exp2(min(self.program.derivative_count - self.converged_at, 60))

    cdef double test_ratio(self) noexcept nogil:
        """The objective's scale in the stopping test, over the one that the solver works with."""
        return self.program.test_objective_scale / self.program.objective_scale if self.program.objective_scale else 1

    cdef void measure_variables(self) noexcept nogil:
        cdef const double* x = self.point.x
        cdef double push, room, stationarity = 0, optimality = 0, gap = 0
        cdef double ratio = self.test_ratio()
        cdef int j
        for j in range(self.n):
            push = fabs(self.residual[j])
            room = x[j] - self.lower[j] if self.residual[j] > 0 else self.upper[j] - x[j]
            if push != push:
                push = room = 1e300
            stationarity = max(stationarity, min(push, room))
            gap = max(gap, push * min(room, max(self.reach[j], fabs(x[j]))))
            if self.program.has_units:
                push, room = push / self.program.unit[j], room * self.program.unit[j]
            optimality = max(optimality, min(ratio * push, room))
        self.stationarity, self.optimality, self.gap = stationarity, optimality, gap

    cdef void measure_rows(self) noexcept nogil:
        cdef const double* c = self.point.c
        cdef double force, slack, rescale, complementarity = 0, violation = 0, gap = self.gap
        cdef double ratio = self.test_ratio()
        cdef int i
        for i in range(self.m):
            violation = max(violation, max(self.row_lower[i] - c[i], c[i] - self.row_upper[i]))
            force = fabs(self.y[i])
            slack = self.row_upper[i] - c[i] if self.y[i] > 0 else c[i] - self.row_lower[i]
            gap = max(gap, force * min(fabs(slack), max(1.0, fabs(c[i]))))
            if self.row_lower[i] < self.row_upper[i]:
                rescale = self.program.test_row_scale[i] / self.program.row_scale[i]
                complementarity = max(complementarity, min(ratio * force / rescale, slack * rescale))
        self.complementarity, self.scaled_violation, self.gap = complementarity, violation, gap

    cdef double cancellation(self) noexcept nogil:
        """The error that rounding may hide in the optimality: huge multipliers can cancel any gradient."""
        cdef double worst = 0, error = max(DBL_EPSILON, self.program.model.derivative_error)
        cdef int i, j, k
        fill(self.n, 0, self.scratch)
        for i in range(self.m):
            for k in range(self.row_start[i], self.row_start[i + 1]):
                self.scratch[self.column[k]] += error * fabs(self.y[i] * self.point.jacobian[k])
        for j in range(self.n):
            if fabs(self.residual[j]) <= 10 * self.scratch[j] and self.lower[j] < self.upper[j]:
                worst = max(worst, min(self.scratch[j], fabs(self.point.gradient[j])) / self.program.unit[j])
        return worst * self.program.test_objective_scale / self.program.objective_scale

    def infeasibility_slope(self):
        """How far the iterate is from a stationary point of the scaled violation v.

        Returns the paper's measure, ‖P(x − ∇‖v‖²) − x‖∞, and one without units: for each variable, the lesser of the
        cosine between v and its column, and the share of ‖v‖² that a move of its own size removes.
        """
        cdef const double* x = self.point.x
        cdef double excess, room, squares = 0, absolute = 0, relative = 0, share
        cdef int i, j, k
        slopes, lengths = zero_doubles(self.n), zero_doubles(self.n)
        cdef double* slope = doubles(slopes)
        cdef double* length = doubles(lengths)
        for i in range(self.m):
            excess = self.point.c[i] - clip(self.point.c[i], self.row_lower[i], self.row_upper[i])
            if excess != 0:
                squares += excess * excess
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    slope[self.column[k]] += excess * self.point.jacobian[k]
                    length[self.column[k]] += self.point.jacobian[k] * self.point.jacobian[k]
        for j in range(self.n):
            if slope[j] != 0:
                room = x[j] - self.lower[j] if slope[j] > 0 else self.upper[j] - x[j]
                absolute = max(absolute, min(2 * fabs(slope[j]), room))
                share = fabs(slope[j]) * min(room, max(self.reach[j], fabs(x[j]))) / squares
                relative = max(relative, min(share, fabs(slope[j]) / sqrt(squares * length[j])))
        return absolute, relative

    @property
    def objective(self):
        return self.point.objective

    @property
    def scaled_objective(self):
        return self.point.f

    @property
    def violation(self):
        return self.point.violation

    @property
    def squares(self):
        return self.point.squares

    @property
    def x(self):
        return exported(self.n, self.program.in_user_units(self.point.x))

    @property
    def multipliers(self):
        """In the user's units; of the feasibility problem while the objective's scale is 0."""
        cdef int i
        for i in range(self.m):
            self.scratch[i] = self.y[i] * self.program.row_scale[i] / (self.program.objective_scale or 1)
        return exported(self.m, self.scratch)

    @property
    def constraints(self):
        cdef int i
        for i in range(self.m):
            self.scratch[i] = self.point.c[i] / self.program.row_scale[i]
        return exported(self.m, self.scratch)

    @property
    def gradient(self):
        return self.unscaled(self.point.gradient)

    @property
    def lagrangian_gradient(self):
        return self.unscaled(self.residual)

    cdef object unscaled(self, const double* gradient):
        cdef int j
        for j in range(self.n):
            self.scratch[j] = gradient[j] / (self.program.unit[j] * (self.program.objective_scale or 1))
        return exported(self.n, self.scratch)

    @property
    def bound_multipliers(self):
        """What the gradient of the Lagrangian leaves for the bounds to hold; exactly 0 off them."""
        cdef double room
        cdef int j
        for j in range(self.n):
            room = self.point.x[j] - self.lower[j] if self.residual[j] > 0 else self.upper[j] - self.point.x[j]
            self.scratch[j] = 0
            if room * self.program.unit[j] <= self.optimality_tolerance and self.residual[j] != 0:
                self.scratch[j] = -self.residual[j] / (self.program.unit[j] * (self.program.objective_scale or 1))
        return exported(self.n, self.scratch)
