"""The stopping test, as docs/results.md states it. Nothing else decides `success`."""

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs, sin

from algencan.core.vectors cimport clip, copy, fill, largest
from algencan.core.workspace cimport exported
from algencan.linalg.arrays cimport doubles

cdef double UNIT_FREE_SLACK = 100  # the second part is this much looser, so that it binds only when units mislead
cdef double DIFFERENCES_FLOOR = 1e-7  # central differences resolve no more, once third derivatives are in the hundreds
cdef double ERROR_MARGIN = 10  # an estimate of an error may be too low by this factor
cdef double NO_GAIN = 0.01  # the share of a slight gain below which a step has gained nothing
cdef double PROBE_RATIO = 0.1  # the probe's first step, as a share of x, and each next one as a share of the last
cdef double REALISED = 0.5  # the share of its promise that a probe must gain, as a parabola does at its minimum
cdef double ROUNDING = 20 * DBL_EPSILON  # of the sum of a row's terms: what evaluating it, and rounding x, may leave
cdef double SMALL = 1e-3, VANISHED = 1e-30  # variables below the first are shrunk by the second, so logs stay finite
cdef double GROWTH = 1e5  # terms this far above all the problem's own numbers come from an x that has run away
cdef double SHORT_MOVE = 1e-9, FOLLOWS = 1e-3  # far above rounding and far below curvature; the miss allowed
cdef double LEAST_SIZE = 1e-4  # a smaller start is mostly noise; variables of 1e-12 are still resolved to six digits
cdef double STANDS_FOR_ZERO = 1e-8  # a lower bound this small only keeps logarithms finite


cdef class StoppingTest(Part):
    """`converged` is the paper's test (section 5.1). `passes` adds a part that no change of units can satisfy.

    `settled` tells a solver to stop: the point passes, and if it needs the probe for that, steps gain nothing any more.
    """

    def __init__(self, Program program):
        Part.__init__(self, program)
        self.row_scale, self.reach = program.memory.doubles(self.m), program.memory.doubles(self.n)
        self.first_sizes, self.row_tolerance = program.memory.doubles(self.n), program.memory.doubles(self.m)
        self.row_noise = doubles(self.model.row_noise)
        program.allocate(&self.probe, False)

    cdef prepare(self, options):
        self.feasibility_tolerance = options.feasibility_tolerance
        self.optimality_tolerance = options.optimality_tolerance
        self.complementarity_tolerance = options.complementarity_tolerance
        self.follows_units = options.strategy != "paper"
        self.follows_rows = self.follows_units and "feasibility_tolerance" not in vars(options)
        self.first_objective = self.converged_objective = NAN
        self.objective_scale, self.objective_size = 1, 0
        fill(self.m, 1, self.row_scale)
        fill(self.n, 1, self.reach)

    cdef set_scales(self, double objective_scale, row_scales):
        self.objective_scale = objective_scale
        copy(self.m, doubles(row_scales), self.row_scale)

    @property
    def row_scales(self):
        return exported(self.m, self.row_scale)

    cdef int judge(self, const Point* point, const double* y, const double* residual) except -1 nogil:
        """`residual` is the gradient of the Lagrangian. All three must stay as they are until the next call."""
        self.point, self.y, self.residual = point, y, residual
        if self.first_objective != self.first_objective:
            self.take_sizes()
        self.measure_variables()
        self.measure_rows()
        self.feasible = self.rows_hold()
        self.converged = self.settled = False
        if self.program.objective_scale == 0:
            return 0
        self.tolerance = max(self.optimality_tolerance, self.resolution(),
                             self.objective_scale * self.model.unresolved_slope)
        self.converged = (
            self.feasible and self.optimality <= self.tolerance and not self.model.misleading
            and self.complementarity <= max(self.complementarity_tolerance, ERROR_MARGIN * self.model.derivative_error,
                                            self.objective_scale * self.model.unresolved_slope)
            and self.cancellation() <= UNIT_FREE_SLACK * self.tolerance)
        if self.feasible:
            self.objective_size = self.size_of_objective()
        if not self.follows_units:
            self.settled = self.converged
        elif self.converged:
            self.converged = self.row_gap() <= self.slight_gain()
            self.settled = self.converged and (
                self.model.unresolved_slope > 0
                or self.gap <= self.slight_gain() and point.violation <= self.feasibility_tolerance
                or self.has_stopped_gaining() and not self.finds_lower_point())
        return 0

    cdef void take_sizes(self) noexcept nogil:
        """At the start."""
        cdef double size = self.program.largest_limit(), terms
        cdef int i, j
        for j in range(self.n):
            self.first_sizes[j] = fabs(self.point.x[j])
        for i in range(self.m):
            terms = fabs(self.point.c[i]) + self.program.row_terms(self.point, i, self.point.x)
            size = max(size, terms / self.program.row_scale[i])
        self.first_objective, self.most_rounding = self.point.objective, GROWTH * ROUNDING * size

    def passes(self):
        return self.settled or self.converged and not self.finds_lower_point()

    def widen_reach(self, step):
        """A Newton step far longer than x tells the true size of the variables. Returns whether that unsettles it."""
        cdef double length
        cdef bint widened = False
        cdef int j
        for j in range(self.n):
            length = fabs(doubles(step)[j]) / self.program.unit[j]
            if length > max(self.reach[j], fabs(self.point.x[j])):
                self.reach[j], widened = length, True
        self.judge(self.point, self.y, self.residual)
        return widened and self.gap > self.slight_gain()

    cdef void measure_variables(self) noexcept nogil:
        cdef const double* x = self.point.x
        cdef double push, room, stationarity = 0, optimality = 0, gap = 0
        cdef double ratio = self.objective_scale / (self.program.objective_scale or self.objective_scale)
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
        cdef double force, slack, rescale, complementarity = 0, violation = 0
        cdef double ratio = self.objective_scale / (self.program.objective_scale or self.objective_scale)
        cdef int i
        for i in range(self.m):
            violation = max(violation, max(self.row_lower[i] - c[i], c[i] - self.row_upper[i]))
            force = fabs(self.y[i])
            slack = self.row_upper[i] - c[i] if self.y[i] > 0 else c[i] - self.row_lower[i]
            if self.row_lower[i] < self.row_upper[i]:
                rescale = self.row_scale[i] / self.program.row_scale[i]
                slack -= self.row_noise[i] * self.program.row_scale[i]
                complementarity = max(complementarity, min(ratio * force / rescale, slack * rescale))
        self.complementarity, self.scaled_violation = complementarity, violation

    cdef int rows_hold(self) except -1 nogil:
        """Whether each row is within its own tolerance. One whose terms vanish is held to the absolute one."""
        cdef double excess
        cdef bint in_doubt = False, is_rounded = False
        cdef int i
        for i in range(self.m):
            excess = self.excess(self.point, i)
            if excess > 0 and excess > self.tolerance_of(i):
                if excess > self.feasibility_tolerance:
                    return False
                in_doubt = True
            is_rounded |= excess > max(self.feasibility_tolerance, self.row_noise[i])
        return (not in_doubt or self.terms_vanish()) and (not is_rounded or self.terms_are_real())

    cdef int terms_are_real(self) except -1 nogil:
        """Whether the rows that plead rounding follow their slopes over a short move. Next to a pole they don't."""
        cdef const double* x = self.point.x
        cdef double miss
        cdef int i, j, k
        for j in range(self.n):
            self.probe.x[j] = clip(x[j] * (1 + SHORT_MOVE * sin(1.0 + j * j)), self.lower[j], self.upper[j])
        self.program.evaluate(&self.probe)
        for i in range(self.m):
            if self.excess(self.point, i) > max(self.feasibility_tolerance, self.row_noise[i]):
                miss = self.probe.c[i] - self.point.c[i]
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    miss -= self.point.jacobian[k] * (self.probe.x[self.column[k]] - x[self.column[k]])
                if not fabs(miss) <= FOLLOWS * SHORT_MOVE * self.program.row_terms(self.point, i, x):
                    return False
        return True

    cdef double excess(self, const Point* point, int i) noexcept nogil:
        return max(self.row_lower[i] - point.c[i], point.c[i] - self.row_upper[i]) / self.program.row_scale[i]

    cdef double tolerance_of(self, int i) noexcept nogil:
        if not self.follows_rows:
            return max(self.feasibility_tolerance, self.row_noise[i])
        cdef double terms = 0, usual = 0, zeros = 0, slope, size, scale = self.program.row_scale[i]
        cdef int k
        for k in range(self.row_start[i], self.row_start[i + 1]):
            slope, size = fabs(self.point.jacobian[k]) / scale, fabs(self.point.x[self.column[k]])
            terms += slope * size
            usual += slope * max(size, max(self.first_sizes[self.column[k]] or 1, LEAST_SIZE))
            if size <= 2 * fabs(self.lower[self.column[k]]) <= 2 * STANDS_FOR_ZERO:
                zeros += slope * size
        terms = max(terms, fabs(self.point.c[i]) / scale)
        cdef double share = max(UNIT_FREE_SLACK * self.feasibility_tolerance * terms, ROUNDING * usual, zeros)
        return max(min(self.feasibility_tolerance, share), min(ROUNDING * terms, self.most_rounding), self.row_noise[i])

    cdef int terms_vanish(self) except -1 nogil:
        """Whether the rows in doubt hold once their small variables go to 0, as x·y ≤ 0 does, and not x·y = 1e-12."""
        cdef const double* x = self.point.x
        cdef bint moved = False
        cdef int i, j, k
        copy(self.n, x, self.probe.x)
        for i in range(self.m):
            self.row_tolerance[i] = self.tolerance_of(i)
            if self.excess(self.point, i) > self.row_tolerance[i]:
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    j = self.column[k]
                    if fabs(x[j]) * self.program.unit[j] <= SMALL:
                        self.probe.x[j], moved = clip(VANISHED * x[j], self.lower[j], self.upper[j]), True
        if not moved:
            return False
        self.program.evaluate(&self.probe)
        for i in range(self.m):
            if (self.excess(self.point, i) > self.row_tolerance[i]
                    and not self.excess(&self.probe, i) <= ROUNDING * self.excess(self.point, i)):
                return False
        return True

    @property
    def row_tolerances(self):
        """What each row was held to, in its own units."""
        cdef int i
        for i in range(self.m):
            self.row_tolerance[i] = self.tolerance_of(i)
            if self.feasible and self.excess(self.point, i) > self.row_tolerance[i]:
                self.row_tolerance[i] = self.feasibility_tolerance
        return exported(self.m, self.row_tolerance)

    cdef double row_gap(self) noexcept nogil:
        """The most that the objective owes to one row's slack or violation, beyond what rounding or noise explains."""
        cdef const double* c = self.point.c
        cdef double slack, terms, gap = 0, slight = self.slight_gain()
        cdef int i
        for i in range(self.m):
            slack = fabs(self.row_upper[i] - c[i] if self.y[i] > 0 else c[i] - self.row_lower[i])
            slack = min(slack, max(1.0, fabs(c[i]))) - self.row_noise[i] * self.program.row_scale[i]
            if fabs(self.y[i]) * slack > slight:
                terms = fabs(c[i]) + self.program.row_terms(self.point, i, self.point.x)
                gap = max(gap, fabs(self.y[i]) * (slack - ROUNDING * terms))
        return gap

    cdef double resolution(self) noexcept nogil:
        """The least optimality that the model's derivatives can show."""
        if not self.model.derivative_error > 0:
            return 0
        cdef double slope = largest(self.n, self.point.gradient) / self.program.objective_scale
        slope = max(1.0, self.objective_scale * max(fabs(self.point.objective), slope))
        return max(ERROR_MARGIN * self.model.derivative_error * slope, DIFFERENCES_FLOOR) / self.program.least_unit

    cdef double cancellation(self) noexcept nogil:
        """The error that rounding may hide in the optimality: huge multipliers can cancel any gradient."""
        cdef double* hidden = self.probe.x
        cdef double worst = 0, error = max(DBL_EPSILON, self.model.derivative_error)
        cdef int i, j, k
        fill(self.n, 0, hidden)
        for i in range(self.m):
            for k in range(self.row_start[i], self.row_start[i + 1]):
                hidden[self.column[k]] += error * fabs(self.y[i] * self.point.jacobian[k])
        for j in range(self.n):
            if fabs(self.residual[j]) <= ERROR_MARGIN * hidden[j] and self.lower[j] < self.upper[j]:
                worst = max(worst, min(hidden[j], fabs(self.point.gradient[j])) / self.program.unit[j])
        return worst * self.objective_scale / self.program.objective_scale

    cdef double size_of_objective(self) noexcept nogil:
        """|f|; where that is below 1, also how much f varies, since a minimum of 0 says nothing about units."""
        cdef double scale = self.program.objective_scale, change = fabs(self.point.objective - self.first_objective)
        cdef int j
        for j in range(self.n):
            change = max(change, fabs(self.point.gradient[j]) * max(1.0, fabs(self.point.x[j])) / scale)
        if change < 1 and self.program.hessian_weight and not self.model.approximate_hessian:
            change = max(change, largest(self.program.hessian_size, self.program.hessian) / self.program.hessian_weight)
        return scale * max(fabs(self.point.objective), min(1.0, change))

    cdef double slight_gain(self) noexcept nogil:
        return UNIT_FREE_SLACK * max(self.optimality_tolerance, self.model.derivative_error) * self.objective_size

    cdef bint has_stopped_gaining(self) noexcept nogil:
        """Whether an earlier iterate had converged at this same objective."""
        cdef double gain = fabs(self.point.objective - self.converged_objective) * self.program.objective_scale
        if not gain <= NO_GAIN * self.slight_gain():
            self.converged_at, self.converged_objective = self.program.derivative_count, self.point.objective
        return self.program.derivative_count > self.converged_at

    cdef int finds_lower_point(self) except -1 nogil:
        """Measure whether the gap is real, and not rounding or the wall of a flat valley, by steepest descent."""
        cdef const double* x = self.point.x
        cdef double length = PROBE_RATIO, steepest = 0, size, room, promise, gain
        cdef int i, j
        for j in range(self.n):
            room = x[j] - self.lower[j] if self.residual[j] > 0 else self.upper[j] - x[j]
            if room * self.program.unit[j] > self.optimality_tolerance:
                steepest = max(steepest, fabs(self.residual[j]) * (fabs(x[j]) or self.reach[j]))
        while steepest > 0:
            promise = 0
            for j in range(self.n):
                size = fabs(x[j]) or self.reach[j]
                self.probe.x[j] = clip(x[j] - length * size * clip(size * self.residual[j] / steepest, -1, 1),
                                       self.lower[j], self.upper[j])
                promise += self.residual[j] * (x[j] - self.probe.x[j])
            if not promise >= ERROR_MARGIN * self.slight_gain():
                break
            if self.program.evaluate(&self.probe):
                gain = self.point.f - self.probe.f
                for i in range(self.m):
                    gain += self.y[i] * (self.point.c[i] - self.probe.c[i])
                if gain >= REALISED * promise:
                    return True
            length *= PROBE_RATIO
        return False
