"""The interior subproblem solver: primal-dual Newton steps on the augmented Lagrangian with a barrier."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from algencan.core.steps.acceptance cimport Acceptance, Merits
from algencan.core.monitor cimport BUDGET, GO_ON, INTERIOR, JAMMED, NO_PROGRESS, SLOW, TARGET, TOLERANCE, Monitor, Stop
from algencan.core.steps.primal_dual cimport PrimalDual
from algencan.core.vectors cimport clip, copy, largest

cdef double LARGEST_WEIGHT = 1e4
# SLOW: this much debt from short steps, or this many steps that take no fifth off the infeasibility.
cdef int MOST_DEBT = 60, MOST_STUCK_STEPS = 100


cdef class InteriorSolver(PrimalDual):
    cdef Monitor monitor
    cdef Acceptance acceptance
    cdef double* direction
    cdef double* correction
    cdef double* corrected      # the mismatch that a second-order correction removes
    cdef double tolerance, fraction, longest, length, damping
    cdef double present_error, least_error, present_infeasibility, least_infeasibility, anchored_infeasibility
    cdef long long iteration
    cdef int idle_steps, stuck_steps, jams, debt

    def __init__(self, state, system):
        PrimalDual.__init__(self, state, system)
        cdef size_t size = self.n + 2 * <size_t> self.m
        memory = self.program.memory
        self.direction, self.correction = memory.doubles(size), memory.doubles(size)
        self.corrected, self.acceptance = memory.doubles(self.m), Acceptance()

    def begin(self, Monitor monitor, double weight, bint warm):
        """Move the state's point inside the bounds. Returns False if the functions can't be evaluated there."""
        cdef bint usable
        self.monitor, self.weight, self.damping, self.debt, self.jams = monitor, weight, 0, 0, 0
        with nogil:
            usable = self.enter(min(0.01, 30 * weight))
            if usable:
                self.first_multipliers(warm)
                self.acceptance.begin(self.merits(NULL, 0))
        return usable

    def solve(self, double tolerance, long long max_iterations):
        """Solve the subproblem whose barrier weight is a tenth of `tolerance`. Returns a `Stop`."""
        cdef int reason
        self.tolerance, self.weight = tolerance, 0.1 * tolerance
        self.fraction = clip(1 - self.weight, 0.99, 1 - 1e-12)
        self.iteration = self.idle_steps = self.stuck_steps = 0
        with nogil:
            self.restart()
            self.least_error, self.least_infeasibility = INFINITY, self.present_infeasibility
            while True:
                reason = self.stopping_reason()
                if reason == GO_ON and self.iteration >= max_iterations:
                    reason = BUDGET
                if reason != GO_ON:
                    break
                self.monitor.permit()
                if not self.iterate():
                    reason = NO_PROGRESS
                    break
                self.monitor.record(INTERIOR, self.length, self.shift, self.weight if self.barrier.count else 0)
                self.advance_anchor()
        return <Stop> reason

    def progress(self):
        return self.present_infeasibility

    cdef void restart(self) noexcept nogil:
        """The subproblem has changed."""
        self.barrier_value = 0
        self.acceptance.restart(self.merits(NULL, 0))
        self.present_error = self.error()
        self.anchored_infeasibility = self.present_infeasibility = self.infeasibility()

    cdef void advance_anchor(self) noexcept nogil:
        """Take the multipliers early whenever the infeasibility has halved: Step 3 would do no better."""
        if self.present_infeasibility < 0.5 * self.anchored_infeasibility and largest(self.m, self.state.y) < 1e16:
            copy(self.m, self.state.y, self.state.anchor)
            self.restart()

    cdef int stopping_reason(self) noexcept nogil:
        if (self.present_error <= self.tolerance or self.state.settled and (self.iteration or not self.barrier.count)
                or self.program.model.constant_objective and self.state.feasible):
            return TOLERANCE
        if self.state.has_run_away() or largest(self.n, self.state.point.x) > 1e50:
            return TARGET
        if self.idle_steps >= 3:
            return NO_PROGRESS
        if self.jams >= 3 and self.weight < LARGEST_WEIGHT:
            self.jams = 0
            return JAMMED
        return SLOW if self.debt >= MOST_DEBT or self.stuck_steps >= MOST_STUCK_STEPS else GO_ON

    cdef int iterate(self) except -1 nogil:
        """Returns whether the iterate moved. A direction that the search cuts short is damped the next time."""
        cdef int _attempt
        for _attempt in range(4):
            if not self.newton_direction(self.damping, self.direction):
                break
            if self.search():
                if self.length <= 0.1 * self.longest:
                    self.damping = max(10 * self.shift, 1e-4)
                elif self.length >= 0.5 * self.longest:
                    self.damping = 0.1 * self.damping if self.damping > 1e-8 else 0
                return True
            if self.present_error < 1e-6:
                break
            self.damping = max(1e3 * self.shift, 1e-4)
        self.damping = 0
        return False

    cdef int search(self) except -1 nogil:
        """Backtrack from the longest step inside the bounds. Returns whether the iterate moved."""
        cdef double size = 0, length, resolution = max(DBL_EPSILON, self.program.model.derivative_error)
        cdef Merits trial
        cdef int j
        self.longest = length = self.barrier.longest_step(self.direction, self.fraction)
        self.slopes(self.direction, &self.acceptance.objective_slope, &self.acceptance.merit_slope)
        self.acceptance.noise = (10 * self.program.model.value_error
                                 * max(fabs(self.acceptance.now.objective), fabs(self.state.point.f)))
        if self.barrier.count and self.recentre():
            return True
        for j in range(self.n + self.m):
            size = max(size, fabs(self.direction[j]) / (fabs(self.w[j]) + 1e-10))
        while True:
            if self.try_step(self.direction, length, &trial):
                if size * self.longest < 10 * DBL_EPSILON or self.acceptance.accepts(&trial, length):
                    if self.take(self.direction, length, &trial):
                        return True
                elif length == self.longest and self.m and trial.residual >= self.acceptance.now.residual:
                    if self.correct(&trial):
                        return True
            length *= 0.5
            if not (length > 1e-20 and size * length >= resolution):
                return False

    cdef int recentre(self) except -1 nogil:
        """When the bounds cut the step short, try a centrality corrector that may allow a longer one."""
        cdef double z_longest = self.barrier.multiplier_step(self.direction, self.fraction), length, z_length
        cdef Merits trial
        if min(self.longest, z_longest) > 0.9:
            return False
        self.barrier.recentre(self.direction, min(1.0, 1.5 * self.longest + 0.3), min(1.0, 1.5 * z_longest + 0.3),
                              self.weight)
        if self.redirect(self.mismatch, self.correction):
            length = self.barrier.longest_step(self.correction, self.fraction)
            z_length = self.barrier.multiplier_step(self.correction, self.fraction)
            if (length * z_length >= self.longest * z_longest and length >= 0.9 * self.longest
                    and self.try_step(self.correction, length, &trial)
                    and self.acceptance.accepts(&trial, min(length, self.longest))
                    and self.take(self.correction, length, &trial)):
                return True
        self.barrier.aim_at(self.weight)
        return False

    cdef int correct(self, Merits* trial) except -1 nogil:
        """Second-order corrections: aim again, allowing for the curvature that the last trial met."""
        cdef double length = self.longest, residual
        cdef int i, _attempt
        copy(self.m, self.mismatch, self.corrected)
        for _attempt in range(4):
            residual = trial.residual
            for i in range(self.m):
                self.corrected[i] = length * self.corrected[i] + self.trial_mismatch[i]
            if not self.redirect(self.corrected, self.correction):
                break
            length = self.barrier.longest_step(self.correction, self.fraction)
            if not self.try_step(self.correction, length, trial):
                break
            if self.acceptance.accepts(trial, self.longest):
                return self.take(self.correction, length, trial)
            if trial.residual > 0.99 * residual:
                break
        return False

    cdef int take(self, const double* direction, double length, const Merits* trial) except -1 nogil:
        cdef double gain = fabs(trial.objective - self.acceptance.now.objective)
        cdef bint jammed = self.longest < 0.03 and self.present_infeasibility > 1e-3 * self.tolerance
        if not self.move(direction, length, self.fraction):
            return False
        self.acceptance.now, self.length = trial[0], length
        self.present_error, self.present_infeasibility = self.error(), self.infeasibility()
        self.jams = self.jams + 1 if jammed else 0
        self.iteration += 1
        self.judge_progress(gain)
        return True

    cdef void judge_progress(self, double gain) noexcept nogil:
        cdef double size = max(fabs(self.acceptance.now.objective), self.state.objective_size)
        cdef bint idle = gain <= 1e3 * self.program.model.value_error * size
        self.idle_steps = self.idle_steps + 1 if idle and self.present_error > 0.9 * self.least_error else 0
        self.least_error = min(self.least_error, self.present_error)
        if self.length < 0.01 * self.longest:
            self.debt += 10 if self.program.model.constant_objective or self.length < 1e-6 * self.longest else 2
        else:
            self.debt = self.debt + 1 if self.length < 0.01 or self.damping > 1 else max(0, self.debt - 2)
        self.stuck_steps += 1
        if self.present_infeasibility < max(0.8 * self.least_infeasibility, 0.01 * self.tolerance):
            self.least_infeasibility, self.stuck_steps = self.present_infeasibility, 0
