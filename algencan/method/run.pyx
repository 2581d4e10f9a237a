"""What the parts of one solve share."""

from libc.math cimport NAN, fabs

from algencan.core.monitor cimport table
from algencan.core.scaling cimport rescale

import numpy as np

OUTER_HISTORY = np.dtype(
    [(name, np.int64) for name in ("outer", "loop", "stop", "inner_iterations", "evaluations")]
    + [(name, np.float64) for name in ("penalty", "tolerance", "stationarity", "progress", "objective", "violation")]
)

cdef struct OuterRow:
    long long outer, loop, stop, inner_iterations, evaluations
    double penalty, tolerance, stationarity, progress, objective, violation


cdef class Answer:
    """A point and its multipliers, in the user's units."""


cdef Answer new_answer(x, multipliers):
    cdef Answer answer = Answer.__new__(Answer)
    answer.x, answer.multipliers, answer.objective, answer.squares = x, multipliers, NAN, NAN
    return answer


cdef class Run:
    def record_subproblem(self, long long stop, double tolerance, double progress):
        state = self.state
        cdef OuterRow row = OuterRow(
            self.monitor.outer_iterations, self.loops, stop, self.monitor.iterations, state.program.value_count,
            state.penalty, tolerance, state.stationarity, progress, state.point.objective, state.point.violation)
        self.outer_rows += (<const char*> &row)[:sizeof(row)]

    cdef object outer_history(self):
        return table(OUTER_HISTORY, len(self.outer_rows) // sizeof(OuterRow), <const char*> self.outer_rows)

    cpdef Answer snapshot(self):
        cdef Answer answer = new_answer(self.state.x, self.state.multipliers)
        answer.objective, answer.squares = self.state.point.objective, self.state.point.squares
        return answer

    def keep_solution(self):
        """Remember the state, which is a KKT point, unless a better one is known."""
        cdef Answer known = self.solution
        if known is None or self.state.point.objective <= known.objective + 1e-8 * fabs(known.objective):
            self.solution = self.snapshot()

    cpdef bint beats(self, double objective):
        """Whether a feasible point has been seen that is clearly lower."""
        lowest = self.monitor.lowest
        return lowest.feasible and lowest.objective < objective - 1e-3 * max(1.0, fabs(objective))

    def go_to(self, x, multipliers=None):
        """Put the state at a point of the scaled problem. Returns whether it can be evaluated."""
        rescale(self.state, self.scales[0], self.scales[1])
        return self.state.move_to(x, multipliers)

    def seems_unbounded(self):
        """Far out, rounding alone breaks the constraints, so feasibility is measured against the size of x."""
        return self.state.point.f <= 0.01 * self.state.target and self.state.is_feasible_but_for_rounding()
