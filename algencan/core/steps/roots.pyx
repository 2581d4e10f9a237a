"""Damped Newton steps on a system of equations, which no choice of units for rows or variables can mislead.

A step solves the linearised rows in least squares, each relative to its own terms, by the least relative move. It bends
at the bounds. It is taken if it lowers those residuals, or passes Deuflhard's natural monotonicity test.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from algencan.core.journal cimport BUDGET, FEASIBLE, GO_ON, INFEASIBLE, NEWTON, NO_PROGRESS, SLOW, Journal, Stop
from algencan.core.program cimport Point
from algencan.core.steps.stepper cimport Stepper
from algencan.core.vectors cimport all_finite, clip, copy, dot, fill
from algencan.linalg.arrays cimport integers, zero_integers
from algencan.linalg.lu cimport SparseLU
from algencan.linalg.watch cimport now

cnp.import_array()

# The damping is the least singular value of the scaled Jacobian that counts. It rises after a poor step.
cdef double LEAST_DAMPING = 1e-10, MOST_DAMPING = 0.1, DAMPING_RATIO = 100, SHORT = 1e-3
cdef double NOISY_DAMPING = 1e-7, NOISY = 1e-3  # below it, rows that conflict by this share push x along the null space
cdef double CONFLICT_SHORT = 0.3, CONFLICT_RATIO = 5  # such rows converge only as fast as the damping suits them
cdef double FEW_ROWS = 0.01  # LU factors leave surplus rows out, so they serve only if there are this few
cdef double LU_WORK = 300  # flops for each entry of the Jacobian; past that, dense fronts are faster
cdef double SKEW = 1e4  # the variables' share of it is larger than the rows', so that fewer pivots are delayed
cdef double ACCURACY = 1e-6  # of iterative solves: enough for Newton's steps to converge fast
cdef double TINY = 1e-3  # a smaller variable may just be near 0, unless it matters at that size in all its rows
cdef double BEND = 0.99  # of the way to a bound, where logarithms and roots still have derivatives
cdef double ARMIJO = 1e-4, LEAST_LENGTH = 1e-6  # the usual share; and a step too short to lead anywhere
cdef double STATIONARY = 0.995  # of the residual: if the linearised rows keep more, no small move reduces it
cdef double LEAP = 1.2  # the factor by which a bold step may raise the residual; much more lets the steps wander
cdef double PROGRESS = 0.5  # the fall of the residual that counts
cdef int PATIENCE = 30  # steps without it
cdef int POLISHES = 8  # steps at the level of rounding, any of which may end within the absolute tolerance
cdef double SHARP = 1e-8  # they also go on past a looser tolerance, within which an ill-conditioned root is far off
cdef double POLISH_SOFTNESS = 1e-10  # of their rows, which are too many once the coarse variables are held


cdef class RootFinder(Stepper):
    """An undamped step comes from LU factors. The Newton system is made, by `new_system`, only for a damped one."""

    cdef SparseLU lu
    cdef object new_system
    cdef int* is_free
    cdef double* size           # of each variable
    cdef double* weight         # of each row
    cdef double* direction
    cdef double length, damping, residual, least_residual, left_over
    cdef int idle_steps, polishes
    cdef bint bold, by_lu, conflicts
    cdef readonly long long factorizations
    cdef readonly double seconds

    def __init__(self, iterate, new_system, bint may_use_lu):
        Stepper.__init__(self, iterate, None)
        memory, self.new_system = self.program.memory, new_system
        self.size, self.weight, self.direction = memory.doubles(self.n), memory.doubles(self.m), memory.doubles(self.n)
        self.is_free = memory.integers(self.n)
        cdef int j, surplus = self.m - self.n + self.program.fixed_count
        is_free = zero_integers(self.n)
        for j in range(self.n):
            self.is_free[j] = integers(is_free)[j] = self.lower[j] < self.upper[j]
        if may_use_lu and 0 <= surplus <= FEW_ROWS * self.m:
            self.lu = SparseLU(self.model.jacobian_start, self.model.jacobian_column, is_free, self.program.watch)
            if self.lu.predicted_flops > LU_WORK * self.program.jacobian_size:
                self.lu = None

    def prepare(self):
        """Forget the last solve. Returns False if other variables are fixed now."""
        cdef int j
        self.factorizations, self.seconds = 0, 0
        for j in range(self.n):
            if self.is_free[j] != (self.lower[j] < self.upper[j]):
                return False
        if self.lu is not None:
            for j in range(self.n):
                self.lu.pivot_row[j] = -1
        return True

    def solve(self, Journal journal, long long max_iterations, bint bold=False):
        """Returns a `Stop`. INFEASIBLE: the residuals, each relative to its terms, are at a stationary point.

        A `bold` solve lets the residual rise, and so may jump where damped ones are trapped.
        """
        cdef int reason = GO_ON
        self.bold = bold
        self.damping = LEAST_DAMPING if self.lu is None else 0
        self.journal, self.least_residual, self.idle_steps, self.polishes = journal, INFINITY, 0, 0
        with nogil:
            while reason == GO_ON:
                reason = self.advance() if max_iterations else BUDGET
                max_iterations -= 1
        return <Stop> reason

    cdef int advance(self) except -2 nogil:
        cdef double aim = min(self.test.feasibility_tolerance, INFINITY if self.model.derivative_error else SHARP)
        self.polishes += self.test.feasible
        if self.test.feasible and (self.iterate.point.violation <= aim or self.polishes > POLISHES):
            return FEASIBLE
        self.journal.permit()
        self.take_sizes()
        self.residual = self.weighted_residual(&self.iterate.point)
        self.idle_steps += 1
        if self.residual <= PROGRESS * self.least_residual:
            self.least_residual, self.idle_steps = self.residual, 0
        if self.idle_steps >= PATIENCE and not self.bold:
            return SLOW
        while True:
            if self.newton_direction():
                self.conflicts = self.left_over > NOISY * self.residual and not self.test.feasible
                if self.conflicts and self.damping < NOISY_DAMPING:
                    self.damping = NOISY_DAMPING
                    continue
                if self.conflicts and self.left_over >= STATIONARY * self.residual:
                    return INFEASIBLE
                if self.search():
                    break
            if not self.raise_damping():
                return NO_PROGRESS
        self.iterate.accept()
        self.iterate.measure()
        self.journal.record(NEWTON, self.length, self.damping, 0)
        if self.length < (CONFLICT_SHORT if self.conflicts else SHORT):
            self.raise_damping()
        elif self.length == 1 and self.conflicts:
            self.damping = max(self.damping / CONFLICT_RATIO, NOISY_DAMPING)
        elif self.length == 1:
            self.damping = 0 if self.lu is not None else max(self.damping / DAMPING_RATIO, LEAST_DAMPING)
        return GO_ON

    cdef bint raise_damping(self) noexcept nogil:
        """Returns False if it is at its limit."""
        cdef double before = self.damping
        cdef bint is_near = self.conflicts and self.length >= SHORT
        self.damping = clip((CONFLICT_RATIO if is_near else DAMPING_RATIO) * before, LEAST_DAMPING, MOST_DAMPING)
        return self.damping > before

    cdef void take_sizes(self) noexcept nogil:
        """A variable is at least as large as it must be to matter in one of its rows."""
        cdef const Point* point = &self.iterate.point
        cdef double* least = self.direction
        cdef double* most = self.size
        cdef double terms
        cdef int i, j, k
        fill(self.n, 0, most)
        fill(self.n, INFINITY, least)
        for i in range(self.m):
            terms = fabs(point.c[i] - self.row_lower[i]) + self.program.row_terms(point, i, point.x)
            for k in range(self.row_start[i], self.row_start[i + 1]):
                if terms > 0 and point.jacobian[k] != 0:
                    j = self.column[k]
                    least[j] = min(least[j], terms / fabs(point.jacobian[k]))
                    most[j] = max(most[j], terms / fabs(point.jacobian[k]))
        for j in range(self.n):
            self.size[j] = max(fabs(point.x[j]), self.test.first_sizes[j], min(TINY, most[j]),
                               least[j] if most[j] else 0) or 1
        for i in range(self.m):
            self.weight[i] = 1 / (self.program.row_terms(point, i, self.size)
                                  or fabs(point.c[i] - self.row_lower[i]) or 1)

    cdef double weighted_residual(self, const Point* point) noexcept nogil:
        """Also sets the right side for a step from this point."""
        cdef double squares = 0
        cdef int i
        for i in range(self.m):
            self.right[self.n + i] = self.row_lower[i] - point.c[i]
            squares += (self.weight[i] * self.right[self.n + i]) ** 2
        return sqrt(squares)

    cdef double step_size(self) noexcept nogil:
        cdef double squares = 0
        cdef int j
        for j in range(self.n):
            squares += (self.solution[j] / self.size[j]) ** 2
        return sqrt(squares)

    cdef int newton_direction(self) except -1 nogil:
        cdef bint polishing = (self.test.feasible and self.polishes % 2
                               and self.iterate.point.violation > self.test.feasibility_tolerance)
        cdef double started = now()
        cdef bint usable
        cdef int i
        self.by_lu = self.damping == 0 and not polishing
        self.weighted_residual(&self.iterate.point)
        if self.by_lu:
            self.factorizations += 1
            usable = self.lu.factorize(self.iterate.point.jacobian, self.weight, self.size) and self.solve_again()
            self.seconds += now() - started
        else:
            self.assemble(polishing)
            usable = self.system.solve_shifted(0, self.right, self.solution)
            self.left_over = 0
            for i in range(self.m):
                self.left_over += (self.weight[i] * self.system.softness[i] * self.solution[self.n + i]) ** 2
            self.left_over = sqrt(self.left_over)
        copy(self.n, self.solution, self.direction)
        return usable

    cdef int solve_again(self) except -1 nogil:
        """For the right side of another point."""
        cdef double* right = self.right + self.n
        cdef int i, j
        if not self.by_lu:
            return self.system.solve(self.right, self.solution)
        for i in range(self.m):
            right[i] *= self.weight[i]
        fill(self.n, 0, self.solution)
        self.lu.solve(right, self.solution)
        for j in range(self.n):
            self.solution[j] *= self.size[j]
        self.left_over = sqrt(dot(self.m, right, right))
        return all_finite(self.n, self.solution)

    cdef int assemble(self, bint polishing) except -1 nogil:
        cdef double damping = max(self.damping, LEAST_DAMPING)
        cdef int i, j
        if self.system is None:
            with gil:
                self.system = self.new_system()
        self.program.drop_hessian()
        for j in range(self.n):
            self.system.diagonal[j] = SKEW * damping / self.size[j] ** 2 if self.is_free[j] else INFINITY
        for i in range(self.m):
            self.system.softness[i] = damping / (SKEW * self.weight[i] ** 2)
        if polishing:
            self.hold_coarse_variables()
        self.system.assemble(self.iterate.point.jacobian)
        self.system.accuracy = ACCURACY
        return 0

    cdef void hold_coarse_variables(self) noexcept nogil:
        """Those whose last bit breaks a row. The finer ones can then absorb their rounding."""
        cdef const Point* point = &self.iterate.point
        cdef double scale
        cdef int i, j, k
        for i in range(self.m):
            scale = self.program.row_scale[i]
            for k in range(self.row_start[i], self.row_start[i + 1]):
                j = self.column[k]
                if DBL_EPSILON * fabs(point.jacobian[k] * point.x[j]) > self.test.feasibility_tolerance * scale:
                    self.system.diagonal[j] = INFINITY
            self.system.softness[i] = POLISH_SOFTNESS * min(1 / self.weight[i], scale) ** 2

    cdef int search(self) except -1 nogil:
        cdef const double* x = self.iterate.point.x
        cdef Point* trial = &self.iterate.candidate
        cdef double step = self.step_size(), share
        cdef int j
        self.length = 1
        while self.length >= LEAST_LENGTH:
            for j in range(self.n):
                trial.x[j] = clip(x[j] + self.length * self.direction[j],
                                  max(self.lower[j], x[j] + BEND * (self.lower[j] - x[j])),
                                  min(self.upper[j], x[j] + BEND * (self.upper[j] - x[j])))
            share = LEAP if self.bold else 1 - ARMIJO * self.length
            if (self.program.evaluate(trial)
                    and (self.test.feasible or self.weighted_residual(trial) <= share * self.residual
                         or not self.conflicts and self.solve_again() and self.step_size() <= share * step)
                    and self.program.differentiate(trial)):
                return True
            self.length *= 0.5
        return False
