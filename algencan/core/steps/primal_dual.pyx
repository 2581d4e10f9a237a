"""The augmented Lagrangian with a barrier, in primal-dual form: its iterate, its merits and its Newton directions.

With a slack for each inequality, w = (x, s) and c̃(w) = c(x) − s, the subproblem is

    minimise f(x) + barrier(w) + ȳᵀr + ρ/2 ‖r‖²  subject to  c̃(w) = r,  where r = (y − ȳ)/ρ,

and its merit function is f + barrier + ȳᵀc̃ + ρ/2 (‖c̃‖² + ‖c̃ − r‖²). A direction holds dx, ds and dy in turn.
"""

from libc.math cimport INFINITY, fabs

from algencan.core.vectors cimport clip, copy, dot, fill, largest

cdef double PUSH_RETREAT = 0.01, LEAST_PUSH = 1e-9  # where a push leaves the functions' domain, shorter ones are tried
cdef double WARM_SPREAD = 1e4  # a warm bound's multiplier may be this far above the centre, which steps can still reach
cdef double LARGE_MULTIPLIER = 100  # past this mean, errors are relative (Wächter and Biegler 2006, eq. 6)
cdef double NEGLIGIBLE = 0.01  # of its tolerance: such a residual is rounding, and only the products still matter
cdef double BEST_ACCURACY = 1e-6, WORST_ACCURACY = 1e-3  # of solves, which follows the barrier's weight
# The search for a shift is Wächter and Biegler's Algorithm IC.
cdef double FIRST_SHIFT = 1e-4, LEAST_SHIFT = 1e-20, MOST_SHIFT = 1e40, SHIFT_FALL = 3, SHIFT_RISE = 8, FIRST_RISE = 100


cdef class PrimalDual(Stepper):
    def __init__(self, iterate, system):
        Stepper.__init__(self, iterate, system)
        self.barrier = Barrier(self.program)
        cdef size_t size = self.n + self.m
        memory = self.program.memory
        self.w, self.trial_w, self.curvature = memory.doubles(size), memory.doubles(size), memory.doubles(size)
        self.gradient = memory.doubles(size)
        self.mismatch, self.trial_mismatch = memory.doubles(self.m), memory.doubles(self.m)

    cdef int enter(self, double push) except -1 nogil:
        """Move the iterate's point off its bounds. Returns False if the functions can't be evaluated there."""
        cdef Point* candidate = &self.iterate.candidate
        cdef bint moved = False
        cdef int j
        self.barrier.collect()
        copy(self.n, self.iterate.point.x, self.w)
        self.barrier.push_inside(self.w, 0, self.n, push)
        for j in range(self.n):
            moved |= self.w[j] != self.iterate.point.x[j]
        if moved:
            copy(self.n, self.w, candidate.x)
            if not (self.program.evaluate(candidate) and self.program.differentiate(candidate)):
                return push > LEAST_PUSH and self.enter(PUSH_RETREAT * push)
            self.iterate.accept()
        copy(self.m, self.iterate.point.c, self.w + self.n)
        self.barrier.push_inside(self.w, self.n, self.n + self.m, push)
        self.barrier.start(self.w)
        self.barrier_value = self.last_shift = 0
        return True

    cdef int first_multipliers(self, bint warm) except -1 nogil:
        """A warm start keeps y, and gives each bound the force that is left for it, within reach of the centre.

        A cold one gives each inequality its slack's multiplier, so that the first Hessian has the rows' curvature.
        """
        cdef double* y = self.iterate.y
        cdef double force, central
        cdef int j, k
        if not warm:
            fill(self.m, 0, y)
            for k in range(self.barrier.count):
                if self.barrier.owner[k] >= self.n:
                    y[self.barrier.owner[k] - self.n] -= self.barrier.side[k] * self.barrier.z[k]
        copy(self.m, y, self.iterate.anchor)
        self.iterate.measure()
        for k in range(self.barrier.count if warm else 0):
            j, central = self.barrier.owner[k], self.weight / self.barrier.gap[k]
            force = self.barrier.side[k] * (self.iterate.residual[j] if j < self.n else -y[j - self.n])
            self.barrier.z[k] = clip(force, central, WARM_SPREAD * central)
        return 0

    cdef double infeasibility(self) noexcept nogil:
        """‖c̃‖∞."""
        cdef double worst = 0
        cdef int i
        for i in range(self.m):
            worst = max(worst, fabs(self.iterate.point.c[i] - self.w[self.n + i]))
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
            row_sum += fabs(self.iterate.y[j])
        dual /= max(1.0, (bound_sum + row_sum) / (LARGE_MULTIPLIER * max(1, count + self.m)))
        primal = largest(self.m, self.mismatch)
        if count == 0:
            return max(dual, primal)
        centrality = self.barrier.centrality(self.weight) / max(1.0, bound_sum / (LARGE_MULTIPLIER * count))
        return max(centrality, max(dual - NEGLIGIBLE * self.test.optimality_tolerance,
                                   primal - NEGLIGIBLE * self.test.feasibility_tolerance))

    cdef Merits merits(self, const double* direction, double length) noexcept nogil:
        """At the trial point, a step of `length` along `direction`; or at the iterate, for NULL. Sets its mismatch."""
        cdef const Point* point = &self.iterate.candidate if direction else &self.iterate.point
        cdef const double* slack = (self.trial_w if direction else self.w) + self.n
        cdef double* mismatch = self.trial_mismatch if direction else self.mismatch
        cdef const double* anchor = self.iterate.anchor
        cdef double penalty = self.iterate.penalty, inverse = 1 / penalty, value, relaxation
        cdef Merits merits = Merits(0, 0, 0)
        cdef int i, size = self.n + self.m
        for i in range(self.m):
            value = point.c[i] - slack[i]
            relaxation = (self.iterate.y[i] - anchor[i] + (length * direction[size + i] if direction else 0)) * inverse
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
        cdef double penalty = self.iterate.penalty, value, relaxation_step
        cdef double first = self.barrier.slope(self.weight, direction)
        first += dot(self.n, self.iterate.point.gradient, direction)
        cdef double second = first
        cdef int i
        for i in range(self.m):
            value = self.iterate.point.c[i] - self.w[self.n + i]
            relaxation_step = direction[self.n + self.m + i] / penalty
            first += self.iterate.y[i] * relaxation_step
            second += ((self.iterate.anchor[i] + penalty * value) * (relaxation_step - self.mismatch[i])
                       - penalty * self.mismatch[i] * self.mismatch[i])
        objective[0], merit[0] = first, second

    cdef int newton_direction(self, double least_shift, double target, double* direction) except -1 nogil:
        """For products of `target`. The shift rises until the inertia is right. The slacks are eliminated."""
        cdef int i, j, n = self.n
        self.shift = least_shift
        if self.model.constant_objective:
            # A solution's multipliers are 0, so this is Newton's method on the constraints, with steps of least norm.
            self.program.drop_hessian()
            self.shift = max(least_shift, FIRST_SHIFT)
        else:
            self.program.evaluate_hessian(&self.iterate.point, self.iterate.y)
        fill(n + self.m, 0, self.curvature)
        self.barrier.add_curvature(self.curvature)
        for j in range(n):
            self.system.diagonal[j] = self.curvature[j] if self.lower[j] < self.upper[j] else INFINITY
        for i in range(self.m):
            if self.row_lower[i] == self.row_upper[i]:
                self.curvature[n + i] = INFINITY
            self.system.softness[i] = 1 / self.iterate.penalty + 1 / self.curvature[n + i]
        self.system.assemble(self.iterate.point.jacobian)
        # A direction that aims at products of 0 is only a probe.
        self.system.accuracy = clip(self.weight, BEST_ACCURACY, WORST_ACCURACY) if target else WORST_ACCURACY
        self.barrier.aim_at(target)
        self.set_right_side(self.mismatch)
        while not self.system.solve_shifted(self.shift, self.right, self.solution):
            if self.shift == 0:
                self.shift = max(LEAST_SHIFT, self.last_shift / SHIFT_FALL) if self.last_shift else FIRST_SHIFT
            else:
                self.shift *= SHIFT_RISE if self.last_shift else FIRST_RISE
            if self.shift > MOST_SHIFT:
                return False
        self.last_shift = self.shift or self.last_shift
        self.expand(self.mismatch, direction)
        return True

    cdef int redirect(self, const double* mismatch, double* direction) except -1 nogil:
        """Another direction from the same factors, for the barrier's present targets and this mismatch."""
        self.system.accuracy = clip(self.weight, BEST_ACCURACY, WORST_ACCURACY)
        self.set_right_side(mismatch)
        if not self.system.solve(self.right, self.solution):
            return False
        self.expand(mismatch, direction)
        return True

    cdef void lagrangian_gradient(self) noexcept nogil:
        cdef int i
        copy(self.n, self.iterate.residual, self.gradient)
        for i in range(self.m):
            self.gradient[self.n + i] = -self.iterate.y[i]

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
        cdef int i, k, n = self.n, m = self.m
        cdef double total
        cdef double* slack_step = direction + n
        copy(n, self.solution, direction)
        copy(m, self.solution + n, direction + n + m)
        for i in range(m):
            # Of the two equations that give ds, use the one that doesn't divide by something small.
            if self.curvature[n + i] > 1:
                slack_step[i] = (self.solution[n + i] - self.gradient[n + i]) / self.curvature[n + i]
            else:
                total = mismatch[i] - self.solution[n + i] / self.iterate.penalty
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    total += self.iterate.point.jacobian[k] * direction[self.column[k]]
                slack_step[i] = total

    cdef int try_step(self, const double* direction, double length, Merits* trial) except -1 nogil:
        """Returns whether the trial point has finite merits."""
        cdef int j
        for j in range(self.n + self.m):
            self.trial_w[j] = clip(self.w[j] + length * direction[j], self.barrier.lower[j], self.barrier.upper[j])
        copy(self.n, self.trial_w, self.iterate.candidate.x)
        if not self.program.evaluate(&self.iterate.candidate):
            return False
        trial[0] = self.merits(direction, length)
        return trial.merit < INFINITY

    cdef int move(self, const double* direction, double length, double fraction) except -1 nogil:
        """Go to the last trial point. Returns False if it has no derivatives."""
        cdef double* y = self.iterate.y
        cdef int i
        if not self.program.differentiate(&self.iterate.candidate):
            return False
        self.iterate.accept()
        for i in range(self.m):
            y[i] += length * direction[self.n + self.m + i]
        self.barrier_value += self.barrier.change(self.weight, direction, length)
        self.barrier.move(self.trial_w, direction, length, fraction, self.weight)
        self.w, self.trial_w = self.trial_w, self.w
        self.mismatch, self.trial_mismatch = self.trial_mismatch, self.mismatch
        self.iterate.measure()
        return True
