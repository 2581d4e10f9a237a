"""Primal-dual interior steps on the augmented Lagrangian.

With a slack for each inequality, w = (x, s) and c̃(w) = c(x) − s, the subproblem is

    minimise f(x) + barrier(w) + ȳᵀr + ρ/2 ‖r‖²  subject to  c̃(w) = r,  where r = (y − ȳ)/ρ.

A step is accepted by a filter on (‖c̃ − r‖₁, that objective), or by a decrease of the merit function
f + barrier + ȳᵀc̃ + ρ/2 (‖c̃‖² + ‖c̃ − r‖²). Every Newton direction descends for the latter, so there is no restoration
phase. The constants are those of Wächter and Biegler (2006).
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, pow

from algencan.core.barrier cimport Barrier
from algencan.core.filter cimport Filter, filter_add, filter_allows
from algencan.core.monitor cimport BUDGET, INTERIOR, JAMMED, NO_PROGRESS, SLOW, TARGET, TOLERANCE, Monitor, Stop
from algencan.core.newton cimport NewtonSystem
from algencan.core.program cimport Part, Point
from algencan.core.state cimport State
from algencan.core.vectors cimport clip, copy, dot, fill, largest

import os

cdef int GO_ON = -1
cdef double T[16]
for _k in range(16):
    T[_k] = float(os.environ.get(f"T{_k}", {1: 1, 2: 0.9, 3: 1, 4: 1.5, 5: 0.3, 6: 3, 7: 1e4, 8: 0.03, 9: 0.1, 10: 10, 11: 10, 13: 100, 14: 0.01}.get(_k, 0)))


cdef struct Merits:
    double residual     # ‖c̃ − r‖₁
    double objective    # of the subproblem
    double merit


cdef class InteriorSolver(Part):
    cdef State state
    cdef Monitor monitor
    cdef NewtonSystem system
    cdef Barrier barrier
    cdef Filter filter
    cdef double* w
    cdef double* trial_w
    cdef double* curvature
    cdef double* gradient       # of the barrier problem's Lagrangian in w
    cdef double* mismatch       # c̃ − r
    cdef double* trial_mismatch
    cdef double* corrected      # the mismatch that a second-order correction removes
    cdef double* right
    cdef double* solution
    cdef double* direction      # dw, then dy
    cdef double* correction
    cdef readonly double weight
    cdef double target, tolerance, shift, last_shift, barrier_value, largest_residual, small_residual, anchored_progress
    cdef double objective_slope, merit_slope, longest, damping, length, least_error
    cdef Merits now
    cdef bint iterated
    cdef double least_infeasibility
    cdef int stuck_steps
    cdef int idle_steps, short_steps, jams

    def __init__(self, State state, NewtonSystem system):
        Part.__init__(self, state.program)
        self.state, self.system, self.barrier = state, system, Barrier(state.program)
        cdef size_t size = self.n + self.m
        memory = self.program.memory
        self.w, self.trial_w, self.curvature = memory.doubles(size), memory.doubles(size), memory.doubles(size)
        self.gradient, self.right, self.solution = memory.doubles(size), memory.doubles(size), memory.doubles(size)
        self.mismatch, self.trial_mismatch = memory.doubles(self.m), memory.doubles(self.m)
        self.corrected = memory.doubles(self.m)
        self.direction, self.correction = memory.doubles(size + self.m), memory.doubles(size + self.m)

    def configure(self, Monitor monitor, double target):
        self.monitor, self.target = monitor, target

    def begin(self, double weight, bint warm):
        """Move the state's point inside the bounds. Returns False if the functions can't be evaluated there."""
        cdef bint usable
        self.weight, self.last_shift, self.short_steps, self.jams = weight, 0, 0, 0
        self.damping, self.length = 0, 1
        with nogil:
            self.barrier.collect()
            usable = self.enter(min(0.01, 30 * weight) if warm else 0.01)
            if usable:
                self.first_multipliers(warm)
        return usable

    def solve(self, double tolerance, long long max_iterations):
        """Solve the subproblem whose barrier weight is a tenth of `tolerance`. Returns a `Stop`."""
        cdef int reason
        cdef long long iteration = 0
        self.tolerance, self.weight, self.idle_steps, self.least_error = tolerance, 0.1 * tolerance, 0, INFINITY
        self.iterated, self.least_infeasibility, self.stuck_steps = False, self.infeasibility(), 0
        with nogil:
            self.restart_filter()
            while True:
                reason = self.stopping_reason()
                if reason == GO_ON and iteration >= max_iterations:
                    reason = BUDGET
                if reason != GO_ON:
                    break
                self.monitor.permit()
                if not self.iterate():
                    reason = NO_PROGRESS
                    break
                self.monitor.record(INTERIOR, self.length, self.shift, self.weight if self.barrier.count else 0)
                self.advance_anchor()
                iteration += 1
        return <Stop> reason

    def progress(self):
        """‖c̃‖∞."""
        return self.infeasibility()

    cdef int iterate(self) except -1 nogil:
        cdef int _attempt
        for _attempt in range(4 if T[9] else 1):
            if not self.newton_direction():
                return False
            self.longest = 0
            if self.search():
                if T[9] and self.length <= T[9] * self.longest:
                    self.damping = max(T[10] * self.shift, 1e-4)
                elif self.length >= 0.5 * self.longest:
                    self.damping = self.damping / T[11] if self.damping > 1e-8 else 0
                return True
            if self.error() < 1e-6:
                break
            self.damping = max(1e3 * self.shift, 1e-4)
        self.damping = 0
        return False

    cdef double infeasibility(self) noexcept nogil:
        cdef double worst = 0
        cdef int i
        for i in range(self.m):
            worst = max(worst, fabs(self.state.point.c[i] - self.w[self.n + i]))
        return worst

    cdef int enter(self, double push) except -1 nogil:
        cdef Point* candidate = &self.state.candidate
        cdef bint moved = False
        cdef int j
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
        return True

    cdef int first_multipliers(self, bint warm) except -1 nogil:
        cdef double force
        cdef int j, k
        if not warm:
            fill(self.m, 0, self.state.y)
        copy(self.m, self.state.y, self.state.anchor)
        self.state.measure()
        for k in range(self.barrier.count if warm else 0):
            j = self.barrier.owner[k]
            force = self.barrier.side[k] * (self.state.residual[j] if j < self.n else -self.state.y[j - self.n])
            self.barrier.z[k] = clip(force, self.weight / self.barrier.gap[k], 1e4 * self.weight / self.barrier.gap[k])
        self.barrier_value = 0
        self.restart_filter()
        self.largest_residual = 1e4 * max(1.0, self.now.residual)
        self.small_residual = 1e-4 * max(1.0, self.now.residual)
        return 0

    cdef void restart_filter(self) noexcept nogil:
        """The subproblem has changed."""
        self.filter.count, self.barrier_value, self.anchored_progress = 0, 0, self.infeasibility()
        self.now = self.merits(&self.state.point, self.w, NULL, 0, self.mismatch)

    cdef void advance_anchor(self) noexcept nogil:
        """Take the multipliers early whenever the infeasibility has halved: Step 3 would do no better."""
        if self.infeasibility() < 0.5 * self.anchored_progress and largest(self.m, self.state.y) < 1e16:
            copy(self.m, self.state.y, self.state.anchor)
            self.restart_filter()

    cdef Merits merits(self, const Point* point, const double* w, const double* direction, double length,
                       double* mismatch) noexcept nogil:
        """At a step of `length` along `direction`, whose end is `point` and `w`; at the iterate for NULL."""
        cdef const double* anchor = self.state.anchor
        cdef double penalty = self.state.penalty, inverse = 1 / penalty, value, relaxation
        cdef Merits merits = Merits(0, 0, 0)
        cdef int i, size = self.n + self.m
        for i in range(self.m):
            value = point.c[i] - w[self.n + i]
            relaxation = (self.state.y[i] - anchor[i] + (length * direction[size + i] if direction else 0)) * inverse
            mismatch[i] = value - relaxation
            merits.residual += fabs(mismatch[i])
            merits.objective += relaxation * (anchor[i] + 0.5 * penalty * relaxation)
            merits.merit += anchor[i] * value + 0.5 * penalty * (value * value + mismatch[i] * mismatch[i])
        value = self.barrier_value + (self.barrier.change(self.weight, direction, length) if direction else 0)
        merits.objective += point.f + value
        merits.merit += point.f + value
        return merits

    cdef int stopping_reason(self) except -2 nogil:
        if self.state.settled and (self.iterated or not self.barrier.count) or self.program.model.constant_objective and self.state.feasible:
            return TOLERANCE
        if self.error() <= self.tolerance and (self.length >= T[12] or self.state.feasible):
            return TOLERANCE
        if self.state.point.f <= self.target or largest(self.n, self.state.point.x) > 1e50:
            return TARGET
        if self.idle_steps >= 3:
            return NO_PROGRESS
        if T[6] and self.jams >= T[6] and self.weight < T[7]:
            self.jams = 0
            return JAMMED
        return SLOW if self.short_steps >= 60 or self.stuck_steps >= T[13] else GO_ON

    cdef double error(self) noexcept nogil:
        """The subproblem's KKT error, with large multipliers allowed for."""
        cdef double bound_sum = 0, row_sum = 0, dual = 0
        cdef int j
        self.lagrangian_gradient()
        self.barrier.add_multipliers(self.gradient)
        for j in range(self.n + self.m):
            if self.barrier.lower[j] < self.barrier.upper[j]:
                dual = max(dual, fabs(self.gradient[j]))
        for j in range(self.barrier.count):
            bound_sum += self.barrier.z[j]
        for j in range(self.m):
            row_sum += fabs(self.state.y[j])
        dual /= max(1.0, 0.01 * (bound_sum + row_sum) / max(1, self.barrier.count + self.m))
        # Far below the tolerances, these two are rounding, and only the products still matter.
        dual = max(dual - 0.01 * self.state.optimality_tolerance, largest(self.m, self.mismatch) - 0.01 * self.state.feasibility_tolerance)
        return max(dual if self.barrier.count else dual + 0.01 * self.state.optimality_tolerance,
                   self.barrier.centrality(self.weight) / max(1.0, 0.01 * bound_sum / max(1, self.barrier.count)))

    cdef void lagrangian_gradient(self) noexcept nogil:
        cdef int i
        copy(self.n, self.state.residual, self.gradient)
        for i in range(self.m):
            self.gradient[self.n + i] = -self.state.y[i]

    cdef int newton_direction(self) except -1 nogil:
        """Raise the shift until the inertia is right. The slacks are eliminated."""
        cdef int i, j, n = self.n
        self.program.evaluate_hessian(&self.state.point, self.state.y)
        fill(n + self.m, 0, self.curvature)
        self.barrier.add_curvature(self.curvature)
        for j in range(n):
            self.system.diagonal[j] = self.curvature[j] if self.barrier.lower[j] < self.barrier.upper[j] else INFINITY
        for i in range(self.m):
            if self.barrier.lower[n + i] == self.barrier.upper[n + i]:
                self.curvature[n + i] = INFINITY
            self.system.softness[i] = 1 / self.state.penalty + 1 / self.curvature[n + i]
        self.system.assemble(self.state.point.jacobian)
        self.system.accuracy = clip(self.weight, 1e-6, 1e-3)
        fill(self.barrier.count, self.weight, self.barrier.target)
        self.aim()
        self.shift = self.damping
        while not self.system.solve_shifted(self.shift, self.right, self.solution):
            if self.shift == 0:
                self.shift = max(1e-20, self.last_shift / 3) if self.last_shift else 1e-4
            else:
                self.shift *= 8 if self.last_shift else 100
            if self.shift > 1e40:
                return False
        self.last_shift = self.shift or self.last_shift
        self.expand(self.mismatch, self.direction)
        return True

    cdef void set_right_side(self, const double* mismatch) noexcept nogil:
        cdef int i, j, n = self.n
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

    cdef void set_slopes(self) noexcept nogil:
        cdef const double* y_step = self.direction + self.n + self.m
        cdef double penalty = self.state.penalty, value
        cdef int i
        self.objective_slope = (dot(self.n, self.state.point.gradient, self.direction)
                                + self.barrier.slope(self.weight, self.direction))
        self.merit_slope = self.objective_slope
        for i in range(self.m):
            value = self.state.point.c[i] - self.w[self.n + i]
            self.objective_slope += self.state.y[i] * y_step[i] / penalty
            self.merit_slope += ((self.state.anchor[i] + penalty * value) * (y_step[i] / penalty - self.mismatch[i])
                                 - penalty * self.mismatch[i] * self.mismatch[i])

    cdef int search(self) except -1 nogil:
        """Backtrack from the longest step inside the bounds. Returns whether the iterate moved."""
        cdef double fraction = clip(1 - self.weight, 0.99, 1 - 1e-12), size = 0
        cdef double longest = self.barrier.longest_step(self.direction, fraction), length = longest
        cdef Merits trial
        cdef bint usable
        cdef int j
        self.set_slopes()
        self.longest = longest
        self.jams = self.jams + 1 if longest < T[8] and self.infeasibility() > self.tolerance * 1e-3 else 0
        if T[1] and self.barrier.count and self.try_corrector(longest, fraction):
            return True
        for j in range(self.n + self.m):
            size = max(size, fabs(self.direction[j]) / (fabs(self.w[j]) + 1e-10))
        while length > 1e-20:
            usable = self.try_step(self.direction, length, &trial)
            if usable and (size * longest < 10 * DBL_EPSILON or self.acceptable(&trial, length)):
                if self.move(self.direction, length, fraction, &trial):
                    return True
            elif usable and length == longest and trial.residual >= self.now.residual and self.m:
                if self.correct(length, fraction, &trial):
                    return True
            length *= 0.5
            if size * length < DBL_EPSILON:
                break
        return False

    cdef int try_corrector(self, double longest, double fraction) except -1 nogil:
        """When the bounds cut the step short, aim again, allowing for the products of the gaps' and z's steps."""
        cdef double z_longest = self.barrier.multiplier_step(self.direction, fraction), length, z_length
        cdef Merits trial
        if min(longest, z_longest) > T[2]:
            return False
        if min(longest, z_longest) > T[3]:
            self.barrier.recentre(self.direction, 1, 1, self.weight)
        else:
            self.barrier.recentre(self.direction, min(0.999, T[4] * longest + T[5]), min(1.0, T[4] * z_longest + T[5]), self.weight)
        self.aim()
        if self.system.solve(self.right, self.solution):
            self.expand(self.mismatch, self.correction)
            length = self.barrier.longest_step(self.correction, fraction)
            z_length = self.barrier.multiplier_step(self.correction, fraction)
            if (length * z_length >= longest * z_longest and length >= 0.9 * longest and self.try_step(self.correction, length, &trial)
                    and self.acceptable(&trial, min(length, longest)) and self.move(self.correction, length, fraction, &trial)):
                return True
        fill(self.barrier.count, self.weight, self.barrier.target)
        self.aim()
        return False

    cdef void aim(self) noexcept nogil:
        self.lagrangian_gradient()
        self.barrier.add_gradient(self.weight, self.gradient)
        self.set_right_side(self.mismatch)

    cdef int try_step(self, const double* direction, double length, Merits* trial) except -1 nogil:
        cdef Point* candidate = &self.state.candidate
        cdef int j
        for j in range(self.n + self.m):
            self.trial_w[j] = clip(self.w[j] + length * direction[j], self.barrier.lower[j], self.barrier.upper[j])
        copy(self.n, self.trial_w, candidate.x)
        if not self.program.evaluate(candidate):
            return False
        trial[0] = self.merits(candidate, self.trial_w, direction, length, self.trial_mismatch)
        return trial.merit < INFINITY

    cdef bint acceptable(self, const Merits* trial, double length) noexcept nogil:
        """Whether the filter or the merit function accepts the trial point. May add the iterate to the filter."""
        cdef Merits now = self.now
        cdef double noise = 10 * self.program.model.value_error * max(fabs(now.objective), fabs(self.state.point.f))
        cdef bint descends = trial.objective - noise <= now.objective + 1e-8 * length * self.objective_slope
        cdef bint promising = (self.objective_slope < 0
                               and length * pow(-self.objective_slope, 2.3) > pow(now.residual, 1.1))
        if trial.residual <= self.largest_residual and filter_allows(&self.filter, trial.residual, trial.objective - noise):
            if promising and descends:
                if now.residual <= self.small_residual or trial.objective - noise <= now.objective - 1e-8 * now.residual:
                    return True
            if not (promising and now.residual <= self.small_residual) and (
                    trial.residual < (1 - 1e-5) * now.residual
                    or trial.objective - noise <= now.objective - 1e-8 * now.residual):
                filter_add(&self.filter, (1 - 1e-5) * now.residual, now.objective - 1e-8 * now.residual)
                return True
        return trial.merit - noise <= now.merit + 1e-4 * length * min(self.merit_slope, 0.0)

    cdef int correct(self, double first_length, double fraction, Merits* trial) except -1 nogil:
        """Second-order corrections: aim again, allowing for the curvature that the last trial met."""
        cdef double length = first_length, residual
        cdef int i, _attempt
        copy(self.m, self.mismatch, self.corrected)
        for _attempt in range(4):
            residual = trial.residual
            for i in range(self.m):
                self.corrected[i] = length * self.corrected[i] + self.trial_mismatch[i]
            self.set_right_side(self.corrected)
            if not self.system.solve(self.right, self.solution):
                break
            self.expand(self.corrected, self.correction)
            length = self.barrier.longest_step(self.correction, fraction)
            if not self.try_step(self.correction, length, trial):
                break
            if self.acceptable(trial, first_length):
                return self.move(self.correction, length, fraction, trial)
            if trial.residual > 0.99 * residual:
                break
        return False

    cdef int move(self, const double* direction, double length, double fraction, const Merits* trial) except -1 nogil:
        cdef double* y = self.state.y
        cdef int i
        if not self.program.differentiate(&self.state.candidate):
            return False
        self.state.accept()
        for i in range(self.m):
            y[i] += length * direction[self.n + self.m + i]
        self.barrier_value += self.barrier.change(self.weight, direction, length)
        self.barrier.move(self.trial_w, direction, length, self.barrier.multiplier_step(direction, fraction), self.weight)
        self.w, self.trial_w, self.mismatch, self.trial_mismatch = self.trial_w, self.w, self.trial_mismatch, self.mismatch
        self.state.measure()
        cdef double noise = 1e3 * self.program.model.value_error * max(fabs(trial.objective), self.state.objective_size)
        cdef bint idle = fabs(trial.objective - self.now.objective) <= noise and self.error() > 0.9 * self.least_error
        self.least_error = min(self.least_error, self.error())
        self.idle_steps = self.idle_steps + 1 if idle else 0
        if length < 0.01 * self.longest:
            self.short_steps += 10 if self.program.model.constant_objective or length < 1e-6 * self.longest else 2
        else:
            self.short_steps = self.short_steps + 1 if length < 0.01 else max(0, self.short_steps - 2)
        self.stuck_steps += 1
        if self.infeasibility() < max(0.8 * self.least_infeasibility, T[14] * self.tolerance):
            self.least_infeasibility, self.stuck_steps = self.infeasibility(), 0
        self.iterated = True
        self.now, self.length = trial[0], length
        return True
