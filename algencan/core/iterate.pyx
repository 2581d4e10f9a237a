"""The point and the multipliers that all subproblem solvers move."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from algencan.core.vectors cimport clip, copy, fill, largest
from algencan.core.workspace cimport exported
from algencan.linalg.arrays cimport doubles, zero_doubles

cnp.import_array()

cdef double FAR_ROUNDING = 1e3 * DBL_EPSILON  # of a row's terms, after the long steps that take x far out
cdef double NEAR_TARGET = 0.01  # a search that ends on Φ's target may leave f at this share of it
cdef double OVERFLOWING = -1e100  # an objective that is unbounded wherever x is


cdef class Iterate(Part):
    """After each move, `measure` has `test` judge it."""

    def __init__(self, Program program):
        Part.__init__(self, program)
        program.allocate(&self.point, True)
        program.allocate(&self.candidate, True)
        self.y, self.anchor = program.memory.doubles(self.m), program.memory.doubles(self.m)
        self.test, self.residual = StoppingTest(program), program.memory.doubles(self.n)
        self.scratch = program.memory.doubles(max(self.n, self.m))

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

    def seems_unbounded(self):
        """Far out, rounding alone breaks the constraints, so feasibility is measured against the size of x."""
        cdef double terms, c
        cdef int i
        for i in range(self.m):
            terms, c = self.program.row_terms(&self.point, i, self.point.x), self.point.c[i]
            if not (fabs(c - clip(c, self.row_lower[i], self.row_upper[i]))
                    <= self.test.feasibility_tolerance * self.program.row_scale[i] + FAR_ROUNDING * terms):
                return False
        return self.point.f <= NEAR_TARGET * self.target

    def scaled_squares(self):
        """The sum of the squared violations of the scaled constraints."""
        cdef double total = 0, c
        cdef int i
        for i in range(self.m):
            c = self.point.c[i]
            total += (c - clip(c, self.row_lower[i], self.row_upper[i])) ** 2
        return total

    def sharpen(self):
        """Switch to more accurate derivatives, if the model has them. Returns whether it did."""
        if not self.model.sharpen():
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
        """Set the multipliers of slack rows to 0, if the iterate stays settled. Returns whether it does."""
        cdef double slack
        cdef int i
        saved = exported(self.m, self.y)
        for i in range(self.m):
            slack = self.row_upper[i] - self.point.c[i] if self.y[i] > 0 else self.point.c[i] - self.row_lower[i]
            if self.row_lower[i] < self.row_upper[i] and slack > fabs(self.y[i]):
                self.y[i] = 0
        self.measure()
        if self.test.settled:
            return True
        copy(self.m, doubles(saved), self.y)
        self.measure()
        return False

    def forget_multipliers(self):
        fill(self.m, 0, self.anchor)

    cdef void accept(self) noexcept nogil:
        self.point, self.candidate = self.candidate, self.point

    cdef bint has_run_away(self) noexcept nogil:
        return self.point.f <= self.target and (
            largest(self.n, self.point.x) >= self.far or self.point.f <= OVERFLOWING)

    cdef int measure(self) except -1 nogil:
        copy(self.n, self.point.gradient, self.residual)
        self.program.add_transposed_product(self.point.jacobian, self.y, self.residual)
        return self.test.judge(&self.point, self.y, self.residual)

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
                share = fabs(slope[j]) * min(room, max(self.test.reach[j], fabs(x[j]))) / squares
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
            if room * self.program.unit[j] <= self.test.optimality_tolerance and self.residual[j] != 0:
                self.scratch[j] = -self.residual[j] / (self.program.unit[j] * (self.program.objective_scale or 1))
        return exported(self.n, self.scratch)
