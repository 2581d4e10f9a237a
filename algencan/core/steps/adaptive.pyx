"""Interior steps that choose the barrier's weight anew each time, by Mehrotra's probing, for as long as that works.

When the KKT error stops falling, the subproblem is finished at a fixed weight (Nocedal, Wächter and Waltz 2009).
"""

from libc.math cimport INFINITY, fabs, pow

from algencan.core.journal cimport GO_ON, TOLERANCE
from algencan.core.steps.interior cimport InteriorSolver
from algencan.core.vectors cimport clip, largest

cdef double CENTRING_POWER = 3, LEAST_CENTRING = 1e-3  # Mehrotra's; a steeper fall leaves the central path behind
cdef double SHIFTED_CENTRING = 0.5  # a shifted step is short, so its probe promises more than x can follow
cdef double INFEASIBLE_WEIGHT = 1e-3  # of the infeasibility: a lighter barrier would jam the iterates on the bounds
cdef double SOFT_WORTH = 5  # times the worth of soft rows' violations: with lighter products, the iterates settle there
cdef double LAST_WEIGHT = 1e-6, FULL = 0.9  # after such a step at this weight, the acceleration can finish the work
cdef double LAST_GAP = 1e-5, LEAST_WEIGHT = 1e-11  # with many bounds it is lower: all products make this share of f
cdef double SPOILT = 0.5  # a corrector that shortens the steps to this share is dropped
cdef double FIXED_SHARE = 0.8  # of the mean product: the weight that is then kept
cdef double ERROR_WEIGHT = 1e-3  # but no less than this, of the KKT error: the products may have run ahead of it
cdef double ERROR_FALL = 0.9  # the least progress that counts
cdef int MOST_SETBACKS = 12, MOST_JAMS = 3  # steps in a row without it, and that the bounds cut to almost nothing
# Far from feasibility, the linearised rows may not fit in the box. Softer ones do, so the penalty gives way a while.
cdef double SHORT = 0.1, LONG = 0.5, FAR = 0.1, SOFT_PENALTY = 1e6, SOFTENING = 0.01, HARDENING = 10
# A long chain of rows can give way by a little in each, and a barrier that falls meanwhile jams on the way back.
cdef double HARD_PENALTY = 1e12, MANY_ROWS = 1e4


cdef class AdaptiveSolver(InteriorSolver):
    cdef bint adapts, has_run_ahead
    cdef double least_kkt_error, full_penalty, last_weight
    cdef int setbacks

    def solve(self, double weight, long long max_iterations, bint adapts=False):
        self.adapts = (adapts and self.barrier.count
                       and not (self.timid or self.has_run_ahead or self.model.constant_objective))
        self.least_kkt_error, self.setbacks = INFINITY, 0
        self.full_penalty = max(self.full_penalty, self.iterate.penalty)
        return InteriorSolver.solve(self, weight, max_iterations)

    def begin(self, journal, double weight, bint warm, bint timid):
        self.full_penalty, self.has_run_ahead = 0, False
        return InteriorSolver.begin(self, journal, weight, warm, timid)

    cdef int stopping_reason(self) noexcept nogil:
        cdef int reason = InteriorSolver.stopping_reason(self)
        if not self.adapts or self.test.settled or reason not in (GO_ON, TOLERANCE):
            return reason
        cdef bint is_there = self.iteration and self.weight <= self.last_weight
        return TOLERANCE if is_there and (reason == TOLERANCE or self.length > FULL) else GO_ON

    cdef int advance(self) except -1 nogil:
        if not self.adapts:
            return InteriorSolver.advance(self)
        if not (self.newton_direction(self.damping, 0, self.direction) and self.adapt_weight() and self.search()):
            self.fix_weight()
            return InteriorSolver.advance(self)
        self.adapt_penalty()
        cdef double error = max(self.present_error, self.present_infeasibility, self.mean_product())
        self.setbacks = 0 if error < ERROR_FALL * self.least_kkt_error else self.setbacks + 1
        self.least_kkt_error = min(self.least_kkt_error, error)
        if self.setbacks >= MOST_SETBACKS or self.jams >= MOST_JAMS:
            self.fix_weight()
        return True

    cdef double mean_product(self) noexcept nogil:
        return self.barrier.mean_product(NULL, 0, 0)

    cdef void fix_weight(self) noexcept nogil:
        self.adapts = False
        cdef double weight = FIXED_SHARE * self.mean_product(), least = ERROR_WEIGHT * min(self.least_kkt_error, 1)
        self.has_run_ahead = weight < least
        self.set_weight(max(weight, least))

    cdef int adapt_weight(self) except -1 nogil:
        """From the direction that aims at products of 0 to the one for the weight that it suggests."""
        cdef double length = self.barrier.longest_step(self.direction, 1), mean = self.mean_product()
        cdef double z_length = self.barrier.multiplier_step(self.direction, 1)
        cdef double centring = pow(self.barrier.mean_product(self.direction, length, z_length) / mean, CENTRING_POWER)
        cdef double size = max(fabs(self.iterate.point.f), self.test.objective_size) or 1
        self.last_weight = clip(LAST_GAP * size / self.barrier.count, LEAST_WEIGHT, LAST_WEIGHT)
        cdef double least_centring = SHIFTED_CENTRING if self.shift > 0 else LEAST_CENTRING
        if self.iterate.penalty < self.full_penalty:
            centring = max(centring, SOFT_WORTH * self.worth_of_violations() / (mean * self.barrier.count))
        self.set_weight(max(mean * clip(centring, least_centring, 1), self.last_weight,
                            min(mean, INFEASIBLE_WEIGHT * self.present_infeasibility)))
        self.barrier.aim_past(self.direction, min(length, z_length), self.weight)
        if not self.redirect(self.mismatch, self.direction):
            return False
        if (self.barrier.longest_step(self.direction, 1) * self.barrier.multiplier_step(self.direction, 1)
                >= SPOILT * length * z_length):
            return True
        self.barrier.aim_at(self.weight)
        return self.redirect(self.mismatch, self.direction)

    cdef double worth_of_violations(self) noexcept nogil:
        """What the objective owes to them, at the multipliers' prices."""
        cdef double total = 0
        cdef int i
        for i in range(self.m):
            total += fabs(self.iterate.y[i] * (self.iterate.point.c[i] - self.w[self.n + i]))
        return total

    cdef bint is_thinly_infeasible(self) noexcept nogil:
        """Whether the rows are far from holding, though each misses by little."""
        cdef double total = 0
        cdef int i
        for i in range(self.m):
            total += fabs(self.iterate.point.c[i] - self.w[self.n + i])
        return total > max(FAR, MANY_ROWS * self.present_infeasibility)

    cdef void adapt_penalty(self) noexcept nogil:
        cdef double penalty = self.iterate.penalty
        cdef bint is_penalty_to_blame = largest(self.m, self.mismatch) <= 0.5 * self.present_infeasibility
        if (self.longest < SHORT and self.present_infeasibility > FAR and penalty > SOFT_PENALTY
                and not is_penalty_to_blame):
            self.iterate.penalty, self.jams, self.setbacks = max(SOFT_PENALTY, SOFTENING * penalty), 0, 0
        elif (self.longest > LONG or is_penalty_to_blame) and penalty < self.full_penalty:
            self.iterate.penalty = HARDENING * penalty
        elif self.longest > LONG and is_penalty_to_blame and penalty < HARD_PENALTY and self.is_thinly_infeasible():
            self.iterate.penalty = self.full_penalty = HARD_PENALTY
        else:
            return
        self.restart()
