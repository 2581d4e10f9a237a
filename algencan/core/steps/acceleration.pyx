"""The acceleration of section 5.1: Newton's method on the semismooth KKT system.

The system reduces to a symmetric one in the free variables and the active constraints. Its steps end exactly on the
active bounds, with inactive multipliers 0, so it also finishes the interior solver's work and starts warm solves.
Both choose each step's active set by pivoting, since projecting a step on the box would break stiff rows.
"""

from libc.math cimport INFINITY, fabs

from algencan.core.journal cimport ACCELERATION, Journal
from algencan.core.program cimport Point
from algencan.core.steps.pivoting cimport Pivoting, Step
from algencan.core.steps.stepper cimport Stepper
from algencan.core.systems.direct cimport DirectSystem
from algencan.core.vectors cimport clip, copy, fill
from algencan.linalg.arrays cimport doubles

# `Guard`s: how strongly a multiplier must outweigh its slack to count as active at first, and the first damping.
cdef struct Guard:
    double bias, damping
    int setbacks

cdef Guard PAPER = Guard(1, 0, 0)
# An interior point leaves pairs that are both small. Taking one for active does more harm than taking it for free.
cdef Guard FINISH = Guard(100, 0, 1)
# Damping makes the step's program strictly convex along flat directions, as pivoting needs.
cdef Guard WARM = Guard(0.1, 1e-5, 4)
cdef double FIRST_SOFTNESS = 1.5e-8  # of the active rows, so that dependent ones leave the system regular
cdef double CHORD = 3  # the old factors serve again if the last rate of convergence promises this many tolerances
cdef double ROUNDING = 1e-14, NEARLY_THERE = 1e-6  # KKT errors that can't fall, and that deserve one more step
cdef double DIVERGENCE = 1e3, HARMLESS = 1e-3  # an error that has grown this much ends the run, unless it is this small
# The proximal terms fade, and faster once the active set stands still.
cdef double FADE_STILL = 1e-3, FADE_CHANGING = 1e-2, LEAST_SOFTNESS = 1e-12
cdef double BOUND_DAMPING = 0.1  # of a barrier's curvature: it keeps a step along a flat direction off the bound
cdef double WRONG_SIGN = 0.1  # of the tolerance: a multiplier that is wrong by less keeps its limit
cdef double ACCURACY = 1e-6  # of iterative solves: enough for a few Newton steps to converge
cdef int MOST_PIVOTED = 250_000  # unknowns; a larger finish has more wrong limits than memory for pivots
cdef double PAPER_SHIFT = 1e-8, SHIFT_RISE = 100, PAPER_MOST_SHIFT = 1e16  # section 5.1's inertia correction
cdef double FIRST_SHIFT = 1e-9, MOST_SHIFT = 1e-4  # ours: a model that needs more is not near a minimiser


cdef class Accelerator(Stepper):
    """`guarded` is for the default strategy: it damps flat directions, and gives up if the KKT error won't fall."""

    cdef bint guarded, degenerate
    cdef bint pivots            # until that once fails; then whole blocks of limits change at a time
    cdef Pivoting pivoting
    cdef Guard guard
    cdef Point origin
    cdef double* origin_y
    cdef double* force          # the gradient of the Lagrangian, or what a warm start says of it
    cdef double* damping
    cdef double* jump           # the part of the step that takes variables to their bounds
    cdef int* side              # -1 or +1 for a variable or a row on its lower or upper limit, 0 if it is free
    cdef double shift, softness
    cdef int wrong_inertias, changes

    def __init__(self, iterate, system):
        Stepper.__init__(self, iterate, system)
        self.program.allocate(&self.origin, True)
        memory = self.program.memory
        self.origin_y, self.damping, self.jump = memory.doubles(self.m), memory.doubles(self.n), memory.doubles(self.n)
        self.force, self.side = memory.doubles(self.n), memory.integers(self.n + self.m)

    def run(self, Journal journal, int max_iterations, str purpose, bound_multipliers=None):
        """Returns whether the iterate is now an approximate KKT point. If not, it is as it was.

        A warm start's `bound_multipliers` tell its active bounds better than the gradient after a move into the box.
        """
        cdef const double* hint = NULL if bound_multipliers is None else doubles(bound_multipliers)
        self.journal, self.guarded = journal, purpose != "paper"
        self.guard = WARM if purpose == "warm" else PAPER if purpose == "paper" else FINISH
        self.degenerate = purpose == "degenerate"
        self.pivots = (isinstance(self.system, DirectSystem)  # only there are more solves cheap
                       and (purpose == "warm" or purpose == "finish" and self.n + self.m <= MOST_PIVOTED))
        if self.pivots and self.pivoting is None:
            self.pivoting = Pivoting(self.iterate, self.system)
        with nogil:
            self.program.copy_point(&self.iterate.point, &self.origin)
            copy(self.m, self.iterate.y, self.origin_y)
            self.guess_active_set(hint)
            self.advance(max_iterations)
        if self.test.settled:
            return True
        self.undo()
        return False

    def undo(self):
        """Go back to where the last run began."""
        self.program.copy_point(&self.origin, &self.iterate.point)
        copy(self.m, self.origin_y, self.iterate.y)
        self.iterate.measure()

    cdef int advance(self, int max_iterations) except -1 nogil:
        cdef double error, least = INFINITY, last = 0
        cdef bint chord = False
        cdef int _iteration, setbacks = 0
        self.wrong_inertias, self.softness = 0, FIRST_SOFTNESS
        for _iteration in range(max_iterations):  # stop (ii)
            self.journal.permit()
            if not (self.newton_step(chord) and self.move()):  # stop (i)
                break
            self.journal.record(ACCELERATION, 1, self.shift, 0)
            if self.test.settled if self.guarded else self.passes_unscaled():  # stop (iii)
                break
            error = max(self.test.scaled_violation, self.test.stationarity, self.test.complementarity, ROUNDING)
            if self.degenerate:
                error = max(self.test.scaled_violation, ROUNDING * ROUNDING)
            setbacks += error >= 0.5 * least
            least = min(least, error)
            if self.guarded and (setbacks > self.guard.setbacks + (error < NEARLY_THERE) + 4 * self.degenerate
                                 or error > max(DIVERGENCE * least, HARMLESS)):
                break
            copy(self.n, self.iterate.residual, self.force)
            if not self.pivots:
                self.update_active_set()
            chord = self.pivots and not (chord or self.changes) and error * error < CHORD * self.test.tolerance * last
            last = error
            if self.guarded and not chord:
                self.relax_guard(FADE_CHANGING if self.changes else FADE_STILL)
        return 0

    cdef void relax_guard(self, double factor) noexcept nogil:
        cdef int j
        self.softness = max(factor * self.softness, LEAST_SOFTNESS)
        for j in range(self.n):
            self.damping[j] *= factor

    cdef bint passes_unscaled(self) noexcept nogil:
        return self.test.converged and self.test.stationarity <= self.program.objective_scale * self.test.tolerance

    cdef void guess_active_set(self, const double* hint) noexcept nogil:
        """A limit is active where min(distance, multiplier) is the distance."""
        cdef const double* x = self.iterate.point.x
        cdef double room, force, bias = self.guard.bias
        cdef bint active
        cdef int i, j
        for j in range(self.n):
            force = self.iterate.residual[j]
            if hint != NULL:
                force = -hint[j] * self.program.objective_scale * self.program.unit[j]
                if force == 0:  # it may have been moved onto a new bound
                    force = ROUNDING * ((x[j] == self.lower[j]) - (x[j] == self.upper[j]))
            room = x[j] - self.lower[j] if force > 0 else self.upper[j] - x[j]
            active = bias * room < fabs(force) or self.lower[j] == self.upper[j]
            self.force[j], self.side[j] = force, (-1 if force > 0 else 1) if active else 0
            self.damping[j] = BOUND_DAMPING * fabs(force) / room if self.guarded and not active and room > 0 else 0
            if self.guard.damping:
                self.damping[j] = self.guard.damping / max(1.0, x[j] * x[j])
        for i in range(self.m):
            force = self.iterate.point.c[i] + self.iterate.y[i] / bias
            active = force < self.row_lower[i] or self.row_lower[i] == self.row_upper[i]
            self.side[self.n + i] = 1 if force > self.row_upper[i] else -1 if active else 0

    cdef void update_active_set(self) noexcept nogil:
        """Release the limits whose multipliers have the wrong sign, and take up the rows that are violated."""
        cdef double slight = WRONG_SIGN * self.test.optimality_tolerance, c
        cdef int i, j
        for j in range(self.n):
            if self.side[j] * self.iterate.residual[j] > slight and self.lower[j] < self.upper[j] and self.jump[j] == 0:
                self.side[j] = 0
                self.changes += 1
        for i in range(self.m):
            c = self.iterate.point.c[i]
            if self.row_lower[i] < self.row_upper[i]:
                if self.side[self.n + i] == 0:
                    self.side[self.n + i] = (c > self.row_upper[i]) - (c < self.row_lower[i])
                    self.changes += self.side[self.n + i] != 0
                elif self.side[self.n + i] * self.solution[self.n + i] < -slight:
                    self.side[self.n + i] = 0
                    self.changes += 1

    cdef int newton_step(self, bint chord) except -1 nogil:
        """Leaves dx and the new multipliers in `solution`. Returns False when the inertia is wrong once too often."""
        cdef Point* point = &self.iterate.point
        cdef double* y = self.iterate.y
        cdef double limit
        cdef bint holds = self.degenerate and self.test.feasible and self.test.row_gap() <= self.test.slight_gain()
        cdef int i, j, n = self.n
        for j in range(n):
            self.jump[j] = (self.upper[j] if self.side[j] > 0 else self.lower[j]) - point.x[j] if self.side[j] else 0
            self.system.diagonal[j] = INFINITY if self.side[j] else self.damping[j]
        for i in range(self.m):
            self.system.softness[i] = INFINITY if not self.side[n + i] else self.softness
            self.iterate.scratch[i] = y[i] if self.side[n + i] else 0
            limit = self.row_upper[i] if self.side[n + i] > 0 else self.row_lower[i]
            self.right[n + i] = point.c[i] - limit if self.side[n + i] else 0
            if self.degenerate and self.side[n + i]:
                self.system.softness[i] = self.softness * self.free_slope(i)
                self.right[n + i] *= not holds
        if not chord:
            self.program.evaluate_hessian(point, self.iterate.scratch)
        self.program.hessian_product(self.jump, self.right)
        self.program.add_transposed_product(point.jacobian, self.iterate.scratch, self.right)
        self.program.add_product(point.jacobian, self.jump, self.right + n)
        for j in range(n + self.m):
            self.right[j] = -self.right[j] - (point.gradient[j] if j < n else 0)
        if chord:
            self.system.assembled_at += 1  # after so short a step, its inertia still serves the curvature check
        else:
            self.system.assemble(point.jacobian)
        self.system.accuracy = ACCURACY
        if not (self.system.solve(self.right, self.solution) if chord else self.convex_solve()):
            return False
        for i in range(self.m):
            self.solution[n + i] += y[i] if self.side[n + i] else 0
        self.changes = 0
        if self.pivots and not chord:
            self.pivots = self.pivoting.settle(
                Step(self.solution, self.side, self.jump, self.force, self.damping, self.softness))
            self.changes = self.pivoting.count
        return True

    cdef double free_slope(self, int i) noexcept nogil:
        """The square of the row's gradient in the free variables, up to 1."""
        cdef double squares = 0
        cdef int k
        for k in range(self.row_start[i], self.row_start[i + 1]):
            squares += (self.side[self.column[k]] == 0) * self.iterate.point.jacobian[k] ** 2
        return min(squares, 1.0) or 1

    cdef int convex_solve(self) except -1 nogil:
        self.shift = 0
        while not self.system.solve_shifted(self.shift, self.right, self.solution):
            self.wrong_inertias += self.shift == 0
            self.shift = SHIFT_RISE * self.shift if self.shift else FIRST_SHIFT if self.guarded else PAPER_SHIFT
            if self.shift > MOST_SHIFT if self.guarded else self.wrong_inertias > 1 or self.shift > PAPER_MOST_SHIFT:
                return False
        return True

    cdef int move(self) except -1 nogil:
        """Take the step, projected on the box. A variable that it would take outside becomes active."""
        cdef Point* candidate = &self.iterate.candidate
        cdef double entry
        cdef int i, j, n = self.n
        fill(n, 0, self.jump)
        for j in range(n):
            entry = self.iterate.point.x[j] + self.solution[j]
            if self.side[j] == 0:
                self.side[j] = (entry > self.upper[j]) - (entry < self.lower[j])
                self.jump[j] = self.side[j]  # marks it as newly active
                self.changes += self.side[j] != 0
            candidate.x[j] = entry if self.side[j] == 0 else self.upper[j] if self.side[j] > 0 else self.lower[j]
        if not (self.program.evaluate(candidate) and self.program.differentiate(candidate)):
            return False
        self.iterate.accept()
        for i in range(self.m):
            entry = self.solution[n + i]
            if self.row_lower[i] < self.row_upper[i]:
                entry = clip(entry, -INFINITY if self.side[n + i] < 0 else 0, INFINITY if self.side[n + i] > 0 else 0)
            self.iterate.y[i] = entry
        self.iterate.measure()
        return True
