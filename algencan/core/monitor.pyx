"""What happens around every inner iteration: the limits, the history, the listener and the best points so far."""

cimport numpy as cnp
from cpython.ref cimport Py_INCREF
from libc.math cimport INFINITY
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
])

cdef struct Row:
    long long iteration, outer, step, restoring
    double objective, violation, optimality, complementarity, penalty, barrier, length, shift, seconds

cdef int WIDTH = sizeof(Row) // sizeof(double)


cdef cnp.ndarray table(cnp.dtype columns, cnp.npy_intp length, const void* rows):
    Py_INCREF(columns)  # the array takes this reference
    cdef cnp.ndarray array = PyArray_Empty(1, &length, columns, 0)
    memcpy(cnp.PyArray_DATA(array), rows, cnp.PyArray_NBYTES(array))
    return array


cdef class Incumbent:
    """A point that is worth returning, in the user's units."""

    def __init__(self, int n, int m):
        self.x, self.multipliers, self.empty = zero_doubles(n), zero_doubles(m), True
        self.x_data, self.multiplier_data = doubles(self.x), doubles(self.multipliers)
        self.objective = self.violation = self.squares = self.error = INFINITY

    cdef void take(self, State state, double error) noexcept nogil:
        cdef double inverse = 1 / state.program.objective_scale if state.program.objective_scale else 0
        cdef int i
        copy(state.n, state.program.in_user_units(state.point.x), self.x_data)
        for i in range(state.m):
            self.multiplier_data[i] = state.y[i] * state.program.row_scale[i] * inverse
        self.objective, self.violation, self.squares = state.point.objective, state.point.violation, state.point.squares
        self.error, self.feasible, self.converged, self.empty = error, state.feasible, state.converged, False


cdef class Monitor:
    """`lowest` is the feasible point of least objective, or else the least infeasible one.

    `nearest` is the point with the least KKT error.
    """

    def __init__(self, State state, max_iterations=None):
        self.state = state
        self.max_iterations = -1 if max_iterations is None else min(max_iterations, 2**62)
        self.lowest, self.nearest = Incumbent(state.n, state.m), Incumbent(state.n, state.m)
        self.grow()

    cdef listen(self, listener):
        """Have `listener`, or nobody, called with each new row of the history."""
        self.listener, self.listened_to = listener, listener is not None

    def sharpen(self):
        """As the state's, but errors that were measured with the rougher derivatives are forgotten."""
        if not self.state.sharpen():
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
        cdef double error = max(self.state.point.violation, max(self.state.optimality, self.state.complementarity))
        cdef bint lower
        if self.state.program.objective_scale == 0:
            error = INFINITY
        if self.state.feasible:
            lower = not self.lowest.feasible or self.state.point.objective <= self.lowest.objective
        else:
            lower = not self.lowest.feasible and self.state.point.squares <= self.lowest.squares
        if lower or self.lowest.empty:
            self.lowest.take(self.state, error)
        if error < self.nearest.error if self.state.converged == self.nearest.converged else self.state.converged:
            self.nearest.take(self.state, error)

    cdef int permit(self) except -1 nogil:
        """Call before an iteration: raises when no more is allowed."""
        if self.iterations == self.max_iterations:
            with gil:
                raise IterationsSpent
        if self.wants_sharper:
            self.wants_sharper, self.sharpened = False, True
            with gil:
                self.sharpen()
        return self.state.program.watch.check()

    cdef int record(self, Step step, double length, double shift, double barrier) except -1 nogil:
        """Call after an iteration, once the state is measured."""
        self.iterations += step != START
        self.consider()
        # Forward differences mislead near a solution, and a very short step may be their fault.
        self.wants_sharper = self.state.program.model.derivative_error > 0 and not self.sharpened and step and (
            max(self.state.optimality, self.state.scaled_violation) <= 300 * self.state.tolerance or length < 1e-4)
        if self.length == self.capacity:
            with gil:
                self.grow()
        (<Row*> self.row_data)[self.length] = Row(
            self.iterations, self.outer_iterations, step, self.state.program.objective_scale == 0,
            self.state.point.objective, self.state.point.violation, self.state.optimality,
            self.state.complementarity, self.state.penalty, barrier, length, shift,
            now() - self.state.program.watch.started)
        self.length += 1
        if self.listened_to:
            with gil:
                self.listener(table(HISTORY, 1, self.row_data + (self.length - 1) * WIDTH)[0])
        return 0
