"""A run as the methods for black boxes see it: dense, and in the user's units."""

from algencan.core.iterate cimport Iterate
from algencan.core.program cimport Program
from algencan.linalg.arrays cimport doubles

import numpy as np

cdef double RUNAWAY = 1e12  # times the size at the start; the general methods tell whether the problem is unbounded


cdef class View:
    """Values and slopes are stacked, with the objective as row 0."""

    cdef readonly object model, test, journal, box, row_lower, row_upper
    cdef readonly object x, values, slopes
    cdef Iterate iterate
    cdef Program program

    def __init__(self, run):
        self.iterate, self.program, self.model, self.test = run.iterate, run.program, run.model, run.test
        self.journal, self.box = run.journal, run.model.survey.box
        self.row_lower, self.row_upper = run.problem.constraint_lower, run.problem.constraint_upper
        self.read()

    cdef read(self):
        cdef Iterate iterate = self.iterate
        self.x, self.slopes = iterate.x, np.zeros((iterate.m + 1, iterate.n))
        self.values = np.concatenate([[iterate.point.objective], iterate.constraints])
        self.slopes[0] = iterate.gradient
        cdef double* rows = doubles(self.slopes) + iterate.n
        cdef int i, j, k
        for i in range(iterate.m):
            for k in range(iterate.row_start[i], iterate.row_start[i + 1]):
                j = iterate.column[k]
                rows[i * iterate.n + j] = iterate.point.jacobian[k] / (self.program.row_scale[i] * self.program.unit[j])

    @property
    def multipliers(self):
        return self.iterate.multipliers

    def has_run_away(self):
        return bool((np.abs(self.x) > RUNAWAY * np.maximum(self.box.sizes, 1)).any())

    def values_at(self, x):
        """All NaN where any is not finite."""
        cdef Iterate iterate = self.iterate
        cdef const double* given = doubles(x)
        cdef int i
        values = np.full(iterate.m + 1, np.nan)
        cdef double* found = doubles(values)
        for i in range(iterate.n):
            iterate.candidate.x[i] = given[i] / self.program.unit[i]
        if self.program.evaluate(&iterate.candidate):
            found[0] = iterate.candidate.objective
            for i in range(iterate.m):
                found[i + 1] = iterate.candidate.c[i] / self.program.row_scale[i]
        return values

    def excess(self, values):
        """How far each constraint is outside its limits."""
        return np.maximum(np.maximum(self.row_lower - values[1:], values[1:] - self.row_upper), 0.0)

    def move_to(self, x, multipliers):
        """Returns whether x can be evaluated."""
        moved = self.iterate.move_to(x, np.ascontiguousarray(multipliers))
        self.read()
        return moved

    def move_with(self, x, multipliers, slopes, resolution=0.0):
        """The same with slopes that the method has found itself. See `CallbackModel.pin`."""
        self.model.pin(x, slopes, resolution)
        return self.move_to(x, multipliers)

    def take_multipliers(self, multipliers):
        cdef const double* given = doubles(multipliers)
        cdef int i
        for i in range(self.iterate.m):
            self.iterate.y[i] = given[i] * self.program.objective_scale / self.program.row_scale[i]
        self.iterate.measure()

    def sharpen(self):
        changed = self.journal.sharpen()
        self.read()
        return changed

    def count_step(self, step, length):
        self.journal.outer_iterations += 1
        self.journal.count_step(step, length, 0)
