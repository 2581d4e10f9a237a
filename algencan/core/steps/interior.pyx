"""The interior subproblem solver: primal-dual Newton steps on the augmented Lagrangian with a barrier."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from algencan.core.journal cimport BUDGET, GO_ON, INTERIOR, JAMMED, NO_PROGRESS, SLOW, TARGET, TOLERANCE, Journal, Stop
from algencan.core.vectors cimport clip, copy, fill, largest

cdef double MOST_PUSH = 0.1, PUSH_RATIO = 10  # off the bounds: this share of x at most, and less for a light barrier
cdef double TIMID_PUSH = 0.01  # Wächter and Biegler's
cdef double TOLERANCE_RATIO = 10  # a subproblem's tolerance over the barrier's weight (Wächter and Biegler 2006)
cdef double LEAST_FRACTION = 0.99, MOST_FRACTION = 1 - 1e-12  # of the way to a bound; the rest stays above rounding
cdef double SAFE_MULTIPLIER = 1e16  # the paper's safeguard
cdef double RUNAWAY = 1e50  # an x whose powers will soon overflow
cdef double JAM_LENGTH = 0.03, LARGEST_WEIGHT = 1e4  # steps cut this short raise the barrier's weight, up to here
cdef double JAM_INFEASIBILITY = 1e-3  # of the tolerance: below it, a short step leaves nothing undone
cdef int PATIENCE = 3  # jammed or idle steps in a row that are no accident
cdef int MOST_TRIES = 4  # directions or corrections in one iteration; later ones seldom help
cdef double SHORT = 0.1, LONG = 0.5  # shares of the longest step that raise the damping, and lower it
cdef double FIRST_DAMPING = 1e-4, LEAST_DAMPING = 1e-8  # the first is Wächter and Biegler's first shift
cdef double DAMPING_RATIO = 10, FAILURE_RATIO = 1e3  # its change after such a step, and after a search that failed
cdef double ROUNDING_ERROR = 1e-6  # a search that fails at this KKT error has met rounding, which damping can't cure
cdef double NOISE = 10, IDLE = 1e3  # the objective's rounding errors that a step may lose, and that are no gain
cdef double TINY_SIZE = 1e-10, LEAST_LENGTH = 1e-20  # the size of a variable at 0, and the end of any search
cdef double WELL_CENTRED = 0.9  # steps this long need no corrector, and one may shorten them to this share
cdef double AIM_RATIO = 1.5, AIM_GAIN = 0.3  # the longer step at which a corrector aims (Gondzio 1996)
cdef double CORRECTION_GAIN = 0.99  # second-order corrections go on while they cut the residual to this
cdef double ERROR_FALL = 0.9, INFEASIBILITY_FALL = 0.8  # the least progress that counts
cdef double CREEP = 0.01, STANDSTILL = 1e-6  # step lengths that run up debt, and much debt
cdef double BRISK = 1e-4  # of the objective: a step that gains as much is getting somewhere
cdef int MOST_DEBT = 60, MOST_STUCK_STEPS = 100  # SLOW: other attempts then do better than more of these steps


cdef class InteriorSolver(PrimalDual):
    def __init__(self, iterate, system):
        PrimalDual.__init__(self, iterate, system)
        cdef size_t size = self.n + 2 * <size_t> self.m
        memory = self.program.memory
        self.direction, self.correction = memory.doubles(size), memory.doubles(size)
        self.corrected, self.acceptance = memory.doubles(self.m), Acceptance()

    def begin(self, Journal journal, double weight, bint warm, bint timid):
        """Move the iterate's point inside the bounds. Returns False if the functions can't be evaluated there.

        A `timid` start stays closer to that point, has no multipliers, and leaves its steps to the filter alone.
        """
        cdef bint usable
        self.journal, self.weight, self.damping, self.debt, self.jams = journal, weight, 0, 0, 0
        self.timid = timid
        with nogil:
            usable = self.enter(min(TIMID_PUSH if timid else MOST_PUSH, PUSH_RATIO * weight))
            if usable:
                self.first_multipliers(warm)
                if timid:
                    fill(self.m, 0, self.iterate.y)
                    fill(self.m, 0, self.iterate.anchor)
                    self.iterate.measure()
                self.acceptance.begin(self.merits(NULL, 0))
        return usable

    def solve(self, double weight, long long max_iterations):
        """Solve the subproblem of this barrier weight. Returns a `Stop`."""
        cdef int reason
        self.iteration = self.idle_steps = self.stuck_steps = 0
        with nogil:
            self.set_weight(weight)
            self.anchored_infeasibility = self.least_infeasibility = self.present_infeasibility
            while True:
                reason = self.stopping_reason()
                if reason == GO_ON and self.iteration >= max_iterations:
                    reason = BUDGET
                if reason != GO_ON:
                    break
                self.journal.permit()
                if not self.advance():
                    reason = NO_PROGRESS
                    break
                self.journal.record(INTERIOR, self.length, self.shift, self.weight if self.barrier.count else 0)
                self.advance_anchor()
        return <Stop> reason

    def progress(self):
        return self.present_infeasibility

    cdef void set_weight(self, double weight) noexcept nogil:
        self.weight, self.tolerance, self.least_error = weight, TOLERANCE_RATIO * weight, INFINITY
        self.fraction = clip(1 - weight, LEAST_FRACTION, MOST_FRACTION)
        self.restart()

    cdef void restart(self) noexcept nogil:
        """The subproblem has changed."""
        self.barrier_value = 0
        self.acceptance.restart(self.merits(NULL, 0))
        self.present_error = self.error()
        self.present_infeasibility = self.infeasibility()

    cdef void advance_anchor(self) noexcept nogil:
        """Take the multipliers early whenever the infeasibility has halved: Step 3 would do no better."""
        if (self.present_infeasibility < 0.5 * self.anchored_infeasibility
                and largest(self.m, self.iterate.y) < SAFE_MULTIPLIER):
            copy(self.m, self.iterate.y, self.iterate.anchor)
            self.restart()
            self.anchored_infeasibility = self.present_infeasibility

    cdef int stopping_reason(self) noexcept nogil:
        if (self.present_error <= self.tolerance or self.test.settled and (self.iteration or not self.barrier.count)
                or self.model.constant_objective and self.test.feasible):
            return TOLERANCE
        if self.iterate.has_run_away() or largest(self.n, self.iterate.point.x) > RUNAWAY:
            return TARGET
        if self.idle_steps >= PATIENCE:
            return NO_PROGRESS
        if self.jams >= PATIENCE and self.weight < LARGEST_WEIGHT:
            self.jams = 0
            return JAMMED
        return SLOW if self.debt >= MOST_DEBT or self.stuck_steps >= MOST_STUCK_STEPS else GO_ON

    cdef int advance(self) except -1 nogil:
        """Returns whether the iterate moved."""
        cdef int _attempt
        for _attempt in range(MOST_TRIES):
            if not self.newton_direction(self.damping, self.weight, self.direction):
                break
            if self.search():
                return True
            if self.present_error < ROUNDING_ERROR:
                break
            self.damping = max(FAILURE_RATIO * self.shift, FIRST_DAMPING)
        self.damping = 0
        return False

    cdef int search(self) except -1 nogil:
        """Backtrack from the longest step inside the bounds. Returns whether the iterate moved."""
        cdef double size = 0, length, resolution = max(DBL_EPSILON, self.model.derivative_error)
        cdef Merits trial
        cdef int j
        self.longest = length = self.barrier.longest_step(self.direction, self.fraction)
        self.slopes(self.direction, &self.acceptance.objective_slope, &self.acceptance.merit_slope)
        self.acceptance.noise = (NOISE * self.model.value_error
                                 * max(fabs(self.acceptance.now.objective), fabs(self.iterate.point.f)))
        self.acceptance.price = largest(0 if self.timid else self.m, self.iterate.y)
        self.acceptance.price_step = largest(0 if self.timid else self.m, self.direction + self.n + self.m)
        if self.barrier.count and self.recentre():
            return True
        for j in range(self.n + self.m):
            size = max(size, fabs(self.direction[j]) / (fabs(self.w[j]) + TINY_SIZE))
        while True:
            if self.try_step(self.direction, length, &trial):
                if size * self.longest < NOISE * DBL_EPSILON or self.acceptance.accepts(&trial, length):
                    if self.take(self.direction, length, &trial):
                        return True
                elif length == self.longest and self.m and trial.residual >= self.acceptance.now.residual:
                    if self.correct(&trial):
                        return True
            length *= 0.5
            if not (length > LEAST_LENGTH and size * length >= resolution):
                return False

    cdef int recentre(self) except -1 nogil:
        """When the bounds cut the step short, try a centrality corrector that may allow a longer one."""
        cdef double z_longest = self.barrier.multiplier_step(self.direction, self.fraction), length, z_length
        cdef Merits trial
        if min(self.longest, z_longest) > WELL_CENTRED:
            return False
        self.barrier.recentre(self.direction, min(1.0, AIM_RATIO * self.longest + AIM_GAIN),
                              min(1.0, AIM_RATIO * z_longest + AIM_GAIN), self.weight)
        if self.redirect(self.mismatch, self.correction):
            length = self.barrier.longest_step(self.correction, self.fraction)
            z_length = self.barrier.multiplier_step(self.correction, self.fraction)
            if (length * z_length >= self.longest * z_longest and length >= WELL_CENTRED * self.longest
                    and self.try_step(self.correction, length, &trial)
                    and self.acceptance.accepts(&trial, min(length, self.longest))
                    and self.take(self.correction, length, &trial)):
                return True
        self.barrier.undo_recentre()
        return False

    cdef int correct(self, Merits* trial) except -1 nogil:
        """Second-order corrections: aim again, allowing for the curvature that the last trial met."""
        cdef double length = self.longest, residual
        cdef int i, _attempt
        copy(self.m, self.mismatch, self.corrected)
        for _attempt in range(MOST_TRIES):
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
            if trial.residual > CORRECTION_GAIN * residual:
                break
        return False

    cdef int take(self, const double* direction, double length, const Merits* trial) except -1 nogil:
        cdef double gain = fabs(trial.objective - self.acceptance.now.objective)
        cdef bint jammed = self.longest < JAM_LENGTH and self.present_infeasibility > JAM_INFEASIBILITY * self.tolerance
        if not self.move(direction, length, self.fraction):
            return False
        self.acceptance.now, self.length = trial[0], length
        self.present_error, self.present_infeasibility = self.error(), self.infeasibility()
        self.jams = self.jams + 1 if jammed else 0
        self.iteration += 1
        if length <= SHORT * self.longest:  # the next direction is damped
            self.damping = max(DAMPING_RATIO * self.shift, FIRST_DAMPING)
        elif length >= LONG * self.longest:
            self.damping = self.damping / DAMPING_RATIO if self.damping > LEAST_DAMPING else 0
        self.judge_progress(gain)
        return True

    cdef void judge_progress(self, double gain) noexcept nogil:
        cdef double size = max(fabs(self.acceptance.now.objective), self.test.objective_size)
        cdef bint idle = gain <= IDLE * self.model.value_error * size
        self.idle_steps = self.idle_steps + 1 if idle and self.present_error > ERROR_FALL * self.least_error else 0
        self.least_error = min(self.least_error, self.present_error)
        if self.length < CREEP * self.longest:
            self.debt += 10 if self.model.constant_objective or self.length < STANDSTILL * self.longest else 2
        else:
            self.debt = self.debt + 1 if self.length < CREEP or self.damping > 1 else max(0, self.debt - 2)
        self.stuck_steps += not (self.test.feasible and gain > BRISK * size)  # then only the slacks lag behind
        if self.present_infeasibility < max(INFEASIBILITY_FALL * self.least_infeasibility, CREEP * self.tolerance):
            self.least_infeasibility, self.stuck_steps = self.present_infeasibility, 0
