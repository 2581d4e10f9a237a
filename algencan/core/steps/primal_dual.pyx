"""The augmented Lagrangian with a barrier, in primal-dual form: its iterate, its merits and its Newton directions.

With a slack for each inequality, w = (x, s) and c̃(w) = c(x) − s, the subproblem is

    minimise f(x) + barrier(w) + ȳᵀr + ρ/2 ‖r‖²  subject to  c̃(w) = r,  where r = (y − ȳ)/ρ,

and its merit function is f + barrier + ȳᵀc̃ + ρ/2 (‖c̃‖² + ‖c̃ − r‖²). A direction holds dx, ds and dy in turn.
"""

from libc.math cimport INFINITY, fabs

from algencan.core.vectors cimport clip, copy, dot, fill, largest


cdef class PrimalDual(Part):
    def __init__(self, State state, NewtonSystem system):
        Part.__init__(self, state.program)
        self.state, self.system, self.barrier = state, system, Barrier(state.program)
        cdef size_t size = self.n + self.m
        memory = self.program.memory
        self.w, self.trial_w, self.curvature = memory.doubles(size), memory.doubles(size), memory.doubles(size)
        self.gradient, self.right, self.solution = memory.doubles(size), memory.doubles(size), memory.doubles(size)
        self.mismatch, self.trial_mismatch = memory.doubles(self.m), memory.doubles(self.m)

    cdef int enter(self, double push) except -1 nogil:
        """Move the state's point off its bounds. Returns False if the functions can't be evaluated there."""
        cdef Point* candidate = &self.state.candidate
        cdef bint moved = False
        cdef int j
        self.barrier.collect()
        copy(self.n, self.state.point.x, self.w)
        self.barrier.push_inside(self.w, 0, self.n, push)
        for j in range(self.n):
            moved |= self.w[j] != self.state.point.x[j]
        if moved:
            copy(self.n, self.w, candidate.x)
            if not (self.program.evaluate(candidate) and self.program.differentiate(candidate)):
                return push > 1e-9 and self.enter(0.01 * push)
            self.state.accept()
        copy(self.m, self.state.point.c, self.w + self.n)
        self.barrier.push_inside(self.w, self.n, self.n + self.m, push)
        self.barrier.start(self.w)
        self.barrier_value = self.last_shift = 0
        return True

    cdef void first_multipliers(self, bint warm) noexcept nogil:
        """A warm start keeps y, and gives each bound the force that is left for it, within reach of the centre."""
        cdef double force, central
        cdef int j, k
        if not warm:
            fill(self.m, 0, self.state.y)
        copy(self.m, self.state.y, self.state.anchor)
        self.state.measure()
        for k in range(self.barrier.count if warm else 0):
            j, central = self.barrier.owner[k], self.weight / self.barrier.gap[k]
            force = self.barrier.side[k] * (self.state.residual[j] if j < self.n else -self.state.y[j - self.n])
            self.barrier.z[k] = clip(force, central, 1e4 * central)

    cdef double infeasibility(self) noexcept nogil:
        """‖c̃‖∞."""
        cdef double worst = 0
        cdef int i
        for i in range(self.m):
            worst = max(worst, fabs(self.state.point.c[i] - self.w[self.n + i]))
        return worst

    cdef double error(self) noexcept nogil:
        """The subproblem's KKT error, with large multipliers allowed for."""
        cdef double bound_sum = 0, row_sum = 0, dual = 0, primal, centrality
        cdef int j, count = self.barrier.count
        self.lagrangian_gradient()
        self.barrier.add_multipliers(self.gradient)
        for j in range(self.n + self.m):
            if self.barrier.lower[j] < self.barrier.upper[j]:
                dual = max(dual, fabs(self.gradient[j]))
        for j in range(count):
            bound_sum += self.barrier.z[j]
        for j in range(self.m):
            row_sum += fabs(self.state.y[j])
        dual /= max(1.0, 0.01 * (bound_sum + row_sum) / max(1, count + self.m))
        primal = largest(self.m, self.mismatch)
        if count == 0:
            return max(dual, primal)
        centrality = self.barrier.centrality(self.weight) / max(1.0, 0.01 * bound_sum / count)
        # Far below their tolerances the residuals are rounding, and only the products still matter.
        return max(centrality, max(dual - 0.01 * self.state.optimality_tolerance,
                                   primal - 0.01 * self.state.feasibility_tolerance))

    cdef Merits merits(self, const double* direction, double length) noexcept nogil:
        """At the trial point, a step of `length` along `direction`; or at the iterate, for NULL. Sets its mismatch."""
        cdef const Point* point = &self.state.candidate if direction else &self.state.point
        cdef const double* slack = (self.trial_w if direction else self.w) + self.n
        cdef double* mismatch = self.trial_mismatch if direction else self.mismatch
        cdef const double* anchor = self.state.anchor
        cdef double penalty = self.state.penalty, inverse = 1 / penalty, value, relaxation
        cdef Merits merits = Merits(0, 0, 0)
        cdef int i, size = self.n + self.m
        for i in range(self.m):
            value = point.c[i] - slack[i]
            relaxation = (self.state.y[i] - anchor[i] + (length * direction[size + i] if direction else 0)) * inverse
            mismatch[i] = value - relaxation
            merits.residual += fabs(mismatch[i])
            merits.objective += relaxation * (anchor[i] + 0.5 * penalty * relaxation)
            merits.merit += anchor[i] * value + 0.5 * penalty * (value * value + mismatch[i] * mismatch[i])
        value = point.f + self.barrier_value + (self.barrier.change(self.weight, direction, length) if direction else 0)
        merits.objective += value
        merits.merit += value
        return merits

    cdef void slopes(self, const double* direction, double* objective, double* merit) noexcept nogil:
        """The derivatives of the subproblem's objective and of the merit function along a Newton direction."""
        cdef double penalty = self.state.penalty, value, relaxation_step
        cdef double first = self.barrier.slope(self.weight, direction)
        first += dot(self.n, self.state.point.gradient, direction)
        cdef double second = first
        cdef int i
        for i in range(self.m):
            value = self.state.point.c[i] - self.w[self.n + i]
            relaxation_step = direction[self.n + self.m + i] / penalty
            first += self.state.y[i] * relaxation_step
            second += ((self.state.anchor[i] + penalty * value) * (relaxation_step - self.mismatch[i])
                       - penalty * self.mismatch[i] * self.mismatch[i])
        objective[0], merit[0] = first, second

    cdef int newton_direction(self, double least_shift, double* direction) except -1 nogil:
        """Raise the shift until the inertia is right. The slacks are eliminated from the system."""
        cdef int i, j, n = self.n
        self.shift = least_shift
        if self.program.model.constant_objective:
            # A solution's multipliers are 0, so this is Newton's method on the constraints, with steps of least norm.
            self.program.drop_hessian()
            self.shift = max(least_shift, 1e-4)
        else:
            self.program.evaluate_hessian(&self.state.point, self.state.y)
        fill(n + self.m, 0, self.curvature)
        self.barrier.add_curvature(self.curvature)
        for j in range(n):
            self.system.diagonal[j] = self.curvature[j] if self.lower[j] < self.upper[j] else INFINITY
        for i in range(self.m):
            if self.row_lower[i] == self.row_upper[i]:
                self.curvature[n + i] = INFINITY
            self.system.softness[i] = 1 / self.state.penalty + 1 / self.curvature[n + i]
        self.system.assemble(self.state.point.jacobian)
        self.system.accuracy = clip(self.weight, 1e-6, 1e-3)
        self.barrier.aim_at(self.weight)
        self.set_right_side(self.mismatch)
        while not self.system.solve_shifted(self.shift, self.right, self.solution):
            if self.shift == 0:
                self.shift = max(1e-20, self.last_shift / 3) if self.last_shift else 1e-4
            else:
                self.shift *= 8 if self.last_shift else 100
            if self.shift > 1e40:
                return False
        self.last_shift = self.shift or self.last_shift
        self.expand(self.mismatch, direction)
        return True

    cdef int redirect(self, const double* mismatch, double* direction) except -1 nogil:
        """Another direction from the same factors, for the barrier's present targets and this mismatch."""
        self.set_right_side(mismatch)
        if not self.system.solve(self.right, self.solution):
            return False
        self.expand(mismatch, direction)
        return True

    cdef void lagrangian_gradient(self) noexcept nogil:
        cdef int i
        copy(self.n, self.state.residual, self.gradient)
        for i in range(self.m):
            self.gradient[self.n + i] = -self.state.y[i]

    cdef void set_right_side(self, const double* mismatch) noexcept nogil:
        cdef int i, j, n = self.n
        self.lagrangian_gradient()
        self.barrier.add_gradient(self.weight, self.gradient)
        for j in range(n):
            self.right[j] = -self.gradient[j]
        for i in range(self.m):
            self.right[n + i] = -mismatch[i] - self.gradient[n + i] / self.curvature[n + i]

    cdef void expand(self, const double* mismatch, double* direction) noexcept nogil:
        """From the solution (dx, dy) to the direction (dx, ds, dy)."""
        cdef int i, n = self.n, m = self.m
        cdef double* slack_step = direction + n
        copy(n, self.solution, direction)
        copy(m, self.solution + n, direction + n + m)
        fill(m, 0, slack_step)
        if self.program.inequality_count:
            self.program.add_product(self.state.point.jacobian, direction, slack_step)
        for i in range(m):
            # Of the two equations that give ds, use the one that doesn't divide by something small.
            if self.curvature[n + i] > 1:
                slack_step[i] = (self.solution[n + i] - self.gradient[n + i]) / self.curvature[n + i]
            else:
                slack_step[i] += mismatch[i] - self.solution[n + i] / self.state.penalty

    cdef int try_step(self, const double* direction, double length, Merits* trial) except -1 nogil:
        """Returns whether the trial point has finite merits."""
        cdef int j
        for j in range(self.n + self.m):
            self.trial_w[j] = clip(self.w[j] + length * direction[j], self.barrier.lower[j], self.barrier.upper[j])
        copy(self.n, self.trial_w, self.state.candidate.x)
        if not self.program.evaluate(&self.state.candidate):
            return False
        trial[0] = self.merits(direction, length)
        return trial.merit < INFINITY

    cdef int move(self, const double* direction, double length, double fraction) except -1 nogil:
        """Go to the last trial point. Returns False if it has no derivatives."""
        cdef double* y = self.state.y
        cdef int i
        if not self.program.differentiate(&self.state.candidate):
            return False
        self.state.accept()
        for i in range(self.m):
            y[i] += length * direction[self.n + self.m + i]
        self.barrier_value += self.barrier.change(self.weight, direction, length)
        self.barrier.move(self.trial_w, direction, length, fraction, self.weight)
        self.w, self.trial_w = self.trial_w, self.w
        self.mismatch, self.trial_mismatch = self.trial_mismatch, self.mismatch
        self.state.measure()
        return True
