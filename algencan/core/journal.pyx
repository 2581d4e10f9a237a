"""What a solve has done and found so far. Every iteration asks it for permission, and reports to it."""

cimport numpy as cnp
from cpython.ref cimport Py_INCREF
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from algencan.core.vectors cimport copy
from algencan.linalg.arrays cimport doubles, zero_doubles
from algencan.linalg.watch cimport now

import numpy as np

from algencan.errors import IterationsSpent

cnp.import_array()

cdef extern from "numpy/arrayobject.h":
    object PyArray_Empty(int dimensions, cnp.npy_intp* shape, cnp.dtype columns, int fortran)

HISTORY = np.dtype([
    ("iteration", np.int64), ("outer", np.int64), ("step", np.int64), ("restoring", np.int64),
    *((name, np.float64) for name in
      "objective violation optimality complementarity penalty barrier length shift seconds".split()),
    ("attempt", np.int64),
])
OUTER_HISTORY = np.dtype(
    [(name, np.int64) for name in ("outer", "loop", "stop", "inner_iterations", "evaluations")]
    + [(name, np.float64) for name in ("penalty", "tolerance", "stationarity", "progress", "objective", "violation")]
)

cdef struct OuterRow:
    long long outer, loop, stop, inner_iterations, evaluations
    double penalty, tolerance, stationarity, progress, objective, violation

cdef struct Row:
    long long iteration, outer, step, restoring
    double objective, violation, optimality, complementarity, penalty, barrier, length, shift, seconds
    long long attempt

cdef int WIDTH = sizeof(Row) // sizeof(double)
cdef double SAME_VALUE = 1e-8  # objectives this close, relatively, are of one solution
cdef double CLEARLY_LOWER = 1e-3  # more than a point can gain by using up its feasibility tolerance
cdef double NEARLY_SOLVED = 300  # from this many tolerances on, forward differences mislead
cdef double SHORT_STEP = 1e-4  # a step that is cut to this may be their fault


cdef cnp.ndarray table(cnp.dtype columns, cnp.npy_intp length, const void* rows):
    Py_INCREF(columns)  # the array takes this reference
    cdef cnp.ndarray array = PyArray_Empty(1, &length, columns, 0)
    memcpy(cnp.PyArray_DATA(array), rows, cnp.PyArray_NBYTES(array))
    return array


cdef class Finding:
    """A point that is worth returning, in the user's units."""

    def __init__(self, int n, int m):
        self.x, self.multipliers, self.empty = zero_doubles(n), zero_doubles(m), True
        self.x_data, self.multiplier_data = doubles(self.x), doubles(self.multipliers)
        self.objective = self.violation = self.squares = self.error = INFINITY

    cdef void take(self, Iterate iterate, double error) noexcept nogil:
        cdef double inverse = 1 / iterate.program.objective_scale if iterate.program.objective_scale else 0
        cdef int i
        copy(iterate.n, iterate.program.in_user_units(iterate.point.x), self.x_data)
        for i in range(iterate.m):
            self.multiplier_data[i] = iterate.y[i] * iterate.program.row_scale[i] * inverse
        self.objective, self.violation = iterate.point.objective, iterate.point.violation
        self.squares = iterate.point.squares
        self.feasible, self.converged = iterate.test.feasible, iterate.test.converged
        self.error, self.empty = error, False


cdef class Journal:
    """`lowest` is the feasible point of least objective, or else the least infeasible one; `nearest` has the least KKT
    error; `solution` is the best point that passes the test; `certificate` the least stationary violation.
    """

    def __init__(self, Iterate iterate, max_iterations, listener):
        """`listener`, unless it is None, is called with each new row of the history, x and the multipliers.

        If it has a `longest_step`, it hears only of shorter ones, until `all_after` iterations have passed.
        """
        self.iterate, self.test, self.listener = iterate, iterate.test, listener
        self.longest_told = -1 if listener is None else getattr(listener, "longest_step", INFINITY)
        self.all_told_after = getattr(listener, "all_after", INFINITY)
        self.max_iterations = -1 if max_iterations is None else min(max_iterations, 2**62)
        self.lowest, self.nearest = Finding(iterate.n, iterate.m), Finding(iterate.n, iterate.m)
        self.attempts, self.attempt, self.outer_rows = [], -1, bytearray()
        self.grow()

    def begin_attempt(self, name):
        self.attempt = len(self.attempts)
        self.attempts.append(name)

    cpdef Finding snapshot(self):
        cdef Finding finding = Finding(self.iterate.n, self.iterate.m)
        finding.take(self.iterate, 0)
        return finding

    def keep_solution(self):
        """Remember the iterate, which passes the test, unless a better one is known."""
        cdef Finding known = self.solution
        if known is None or self.iterate.point.objective <= known.objective + SAME_VALUE * fabs(known.objective):
            self.solution = self.snapshot()

    cpdef bint beats(self, double objective):
        """Whether a feasible point has been seen that is clearly lower."""
        return self.lowest.feasible and self.lowest.objective < objective - CLEARLY_LOWER * max(1.0, fabs(objective))

    def record_subproblem(self, long long stop, double tolerance, double progress):
        iterate = self.iterate
        cdef OuterRow row = OuterRow(
            self.outer_iterations, self.loops, stop, self.iterations, iterate.program.value_count, iterate.penalty,
            tolerance, self.test.stationarity, progress, iterate.point.objective, iterate.point.violation)
        self.outer_rows += (<const char*> &row)[:sizeof(row)]

    @property
    def outer_history(self):
        return table(OUTER_HISTORY, len(self.outer_rows) // sizeof(OuterRow), <const char*> self.outer_rows)

    def count_step(self, Step step, double length, double shift):
        """For a method in Python, which sharpens derivatives by itself."""
        self.record(step, length, shift, 0)
        self.wants_sharper = False

    def check_limits(self):
        self.permit()

    def sharpen(self):
        """As the iterate's, but errors that were measured with the rougher derivatives are forgotten."""
        if not self.iterate.sharpen():
            return False
        self.nearest.error, self.nearest.converged = INFINITY, False
        self.consider()
        return True

    @property
    def history(self):
        return table(HISTORY, self.length, self.row_data)

    cdef int grow(self) except -1:
        cdef cnp.ndarray rows = zero_doubles(max(32, 4 * self.capacity) * WIDTH)
        if self.length:
            rows[:self.length * WIDTH] = self.rows
        self.rows, self.row_data, self.capacity = rows, doubles(rows), len(rows) // WIDTH
        return 0

    cdef void consider(self) noexcept nogil:
        cdef double error = max(self.iterate.point.violation, max(self.test.optimality, self.test.complementarity))
        cdef bint lower
        if self.iterate.program.objective_scale == 0:
            error = INFINITY
        if self.test.feasible:
            lower = not self.lowest.feasible or self.iterate.point.objective < self.lowest.objective or (
                self.iterate.point.objective == self.lowest.objective
                and self.iterate.point.violation <= self.lowest.violation)
        else:
            lower = not self.lowest.feasible and self.iterate.point.squares <= self.lowest.squares
        if lower or self.lowest.empty:
            self.lowest.take(self.iterate, error)
        if error < self.nearest.error if self.test.converged == self.nearest.converged else self.test.converged:
            self.nearest.take(self.iterate, error)

    cdef int permit(self) except -1 nogil:
        """Call before an iteration: raises when no more is allowed."""
        if self.iterations == self.max_iterations:
            with gil:
                raise IterationsSpent
        if self.wants_sharper:
            self.wants_sharper, self.sharpened = False, True
            with gil:
                self.sharpen()
        return self.iterate.program.watch.check()

    cdef int record(self, Step step, double length, double shift, double barrier) except -1 nogil:
        """Call after an iteration, once the iterate is measured."""
        self.iterations += step != START
        self.consider()
        self.wants_sharper = self.iterate.model.derivative_error > 0 and not self.sharpened and step and (
            max(self.test.optimality, self.test.scaled_violation) <= NEARLY_SOLVED * self.test.tolerance
            or length < SHORT_STEP)
        if self.length == self.capacity:
            with gil:
                self.grow()
        (<Row*> self.row_data)[self.length] = Row(
            self.iterations, self.outer_iterations, step, self.iterate.program.objective_scale == 0,
            self.iterate.point.objective, self.iterate.point.violation, self.test.optimality,
            self.test.complementarity, self.iterate.penalty, barrier, length, shift,
            now() - self.iterate.program.watch.started, self.attempt)
        self.length += 1
        if length < self.longest_told or self.iterations > self.all_told_after:
            with gil:
                self.tell()
        return 0

    cdef tell(self):
        row = table(HISTORY, 1, self.row_data + (self.length - 1) * WIDTH)[0]
        named = dict(zip(HISTORY.names, row), attempt=self.attempts[self.attempt] if self.attempts else "")
        self.listener(named, self.iterate.x, self.iterate.multipliers)
