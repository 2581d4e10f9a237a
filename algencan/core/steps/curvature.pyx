"""The second-order check of a KKT point: is there a direction that keeps the active limits and still gains?"""

from libc.math cimport INFINITY, fabs, isnan, sin, sqrt

from algencan.core.steps.stepper cimport Stepper
from algencan.core.vectors cimport copy, dot, fill, largest
from algencan.core.workspace cimport exported

cdef double SOFTNESS = 1e-10  # of the active rows, so that dependent ones leave the system regular
cdef double NO_SHIFT = 1e-9, NO_DAMPING = 1e-6  # so little was added to a factorisation that its inertia still tells
cdef double REGULAR = 1e-20  # of the objective's size, on the diagonal: a flat direction is no saddle
cdef double FIRST_SHIFT = 1e-8, MOST_SHIFT = 1e20  # of the Hessian's size; curvature below the first is rounding
cdef double ACCURACY = 1e-3  # of iterative solves: only a direction is wanted
cdef int BISECTIONS = 4, INVERSE_ITERATIONS = 12  # the first bring the shift within 15%, so that the second converge


cdef class CurvatureCheck(Stepper):
    """Limits with no force on them count as free: a saddle point may be left through them."""

    def negative_direction(self):
        """A direction of negative curvature in the user's units, of about the size of x; None if there is none."""
        cdef bint found
        with nogil:
            found = self.search()
        return exported(self.n, self.program.in_user_units(self.solution)) if found else None

    def newton_step(self):
        """After a check that found no direction: the Newton step, if it would still gain much; otherwise None."""
        cdef int j
        for j in range(self.n):
            self.right[j] = -self.iterate.residual[j]
        fill(self.m, 0, self.right + self.n)
        if isnan(self.system.shift) or not self.system.solve(self.right, self.solution):
            return None
        if dot(self.n, self.right, self.solution) <= self.test.slight_gain():
            return None
        return exported(self.n, self.program.in_user_units(self.solution))

    def prepare_projection(self):
        """Factorise for `project`. Returns whether that worked."""
        self.select_active_set(1)
        self.program.drop_hessian()
        self.system.assemble(self.iterate.point.jacobian)
        fill(self.n + self.m, 0, self.right)
        return self.system.solve_shifted(0, self.right, self.solution)

    def project(self, vector):
        """The step that a force gives when the active limits hold, in the metric of the variables' sizes."""
        cdef int j
        for j in range(self.n):
            self.right[j] = vector[j] * self.program.unit[j]
        self.system.solve(self.right, self.solution)
        return exported(self.n, self.program.in_user_units(self.solution))

    cdef bint select_active_set(self, double diagonal) noexcept nogil:
        """Returns whether the system's last factorisation had this active set, and nothing added to its diagonal."""
        cdef const double* x = self.iterate.point.x
        cdef double force, room, slight = self.test.tolerance
        cdef double softness = SOFTNESS if self.program.objective_scale else 1 / self.iterate.penalty
        cdef bint active, same = (self.system.shift <= NO_SHIFT and not self.program.hessian_dropped
                                  and self.program.derivative_count - self.system.assembled_at <= 1)
        cdef int i, j
        for j in range(self.n):
            force = self.iterate.residual[j]
            room = x[j] - self.lower[j] if force > 0 else self.upper[j] - x[j]
            active = self.lower[j] == self.upper[j] or fabs(force) > max(slight, room)
            same &= self.system.diagonal[j] == INFINITY if active else self.system.diagonal[j] <= NO_DAMPING
            self.iterate.scratch[j] = INFINITY if active else diagonal / (max(1.0, fabs(x[j])) ** 2)
        for i in range(self.m):
            active = self.row_lower[i] == self.row_upper[i] or fabs(self.iterate.y[i]) > slight
            same &= active or self.system.softness[i] == INFINITY
            self.right[i] = softness if active else INFINITY
        if not same or diagonal == 1:
            copy(self.n, self.iterate.scratch, self.system.diagonal)
            copy(self.m, self.right, self.system.softness)
        return same

    cdef int search(self) except -1 nogil:
        cdef double size, shift, low = 0, length
        cdef int j, _round, n = self.n
        size = min(1.0, self.test.objective_size) if self.program.objective_scale else self.iterate.point.squares
        if self.select_active_set(REGULAR * size):
            return False  # the last step was taken with a convex model
        self.program.evaluate_hessian(&self.iterate.point, self.iterate.y)
        size = largest(self.program.hessian_size, self.program.hessian)
        for j in range(n):
            self.right[j] = sin(1.0 + 7.31 * j * j)  # fixed, and in no special position
        fill(self.m, 0, self.right + n)
        self.system.assemble(self.iterate.point.jacobian)
        self.system.accuracy, shift = ACCURACY, 0
        while not self.system.solve_shifted(shift, self.right, self.solution):
            low, shift = shift, 10 * shift if shift else FIRST_SHIFT * (size or 1)
            if shift > MOST_SHIFT:
                return False
        if low == 0:
            return False
        for _round in range(BISECTIONS):
            length = sqrt(low * shift)
            if self.system.solve_shifted(length, self.right, self.solution):
                shift = length
            else:
                low = length
        if not self.system.solve_shifted(shift, self.right, self.solution):
            return False
        for _round in range(INVERSE_ITERATIONS):
            length = largest(n, self.solution)
            for j in range(n):
                self.right[j] = self.solution[j] / length
            if not self.system.solve(self.right, self.solution):
                return False
        length = 0
        for j in range(n):
            length = max(length, fabs(self.solution[j]) / max(1.0, fabs(self.iterate.point.x[j])))
        for j in range(n):
            self.solution[j] /= length
        self.program.hessian_product(self.solution, self.right)
        return dot(n, self.solution, self.right) < 0
