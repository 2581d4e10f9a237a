"""One solve as its attempts see it: the parts that they work with, the start, and the scales that are taken there."""

from algencan.core.journal cimport START
from algencan.core.scaling cimport paper_scales, rescale, working_scales

from collections.abc import Mapping

import numpy as np

from algencan.method.points import points_near
from algencan.status import Status

cdef double PAPER_TARGET = -1e12  # section 5.2: a lower objective is unbounded
# A huge objective may come from units or from huge limits, so ours must be lower, and x this far beyond all limits.
cdef double TARGET = -1e15, FAR = 1e3


cdef class Run:
    def go_to(self, x, multipliers=None):
        """Put the iterate at a point of the scaled problem. Returns whether it can be evaluated."""
        rescale(self.iterate, self.scales[0], self.scales[1])
        return self.iterate.move_to(x, multipliers)

    def go_without_objective(self, x):
        """The same for the unscaled feasibility problem."""
        rescale(self.iterate, 0.0)
        return self.iterate.move_to(x)

    @property
    def rows_are_scaled(self):
        return bool((self.scales[1] != 1).any())

    def unscale_rows(self):
        """For the points that are gone to from now on."""
        self.scales = self.scales[0], np.ones(self.program.m)

    cdef use(self, Toolbox toolbox):
        self.toolbox, self.iterate, self.program = toolbox, toolbox.iterate, toolbox.program
        self.model, self.test = self.program.model, self.iterate.test
        if self.journal is not None:
            self.journal.iterate, self.journal.test = self.iterate, self.test

    cdef read_start(self, start):
        """Take the point, multipliers and penalty that `start` stands for: nothing, a point, or an earlier result."""
        cdef int n = self.program.n, m = self.program.m
        problem = self.problem
        if start is None:
            known = problem.multipliers0 is not None and problem.multipliers0.any()  # tools write 0 for unknown
            self.x0, self.multipliers0 = problem.x0, problem.multipliers0 if known else None
        elif not isinstance(start, Mapping):
            self.x0 = vector_of(start, n, "start")
        else:
            self.x0 = vector_of(start["x"], n, "start.x")
            # After these endings the multipliers are a certificate of infeasibility, or nothing at all.
            if start.get("multipliers") is None or start.get("status") in (Status.INFEASIBLE, Status.EVALUATION_ERROR):
                return
            self.multipliers0 = vector_of(start["multipliers"], m, "start.multipliers")
            if np.shape(start.get("bound_multipliers")) == (n,):  # they are only a hint
                self.bound_multipliers0 = np.ascontiguousarray(start["bound_multipliers"], float)
            self.penalty0 = start.get("penalty") or None
            if "objective_scale" in start and "constraint_scales" in start:  # it is held to the same test as before
                rows = vector_of(start["constraint_scales"], m, "start's scales")
                self.scales = self.test_scales = float(start["objective_scale"]), rows

    cdef bint begin(self) except -1:
        """Put the iterate at the start, or near it if need be, and scale it. Returns whether it could be evaluated."""
        iterate, target = self.iterate, self.options.objective_target
        cdef bint moved = not iterate.move_to(self.x0, self.multipliers0)
        if moved:
            for x in points_near(self.problem, self.x0):
                if iterate.move_to(x):
                    break
            else:
                return False
            self.x0, self.multipliers0, self.scales = iterate.x, None, None
        if self.journal.lowest.empty:
            self.take_scales()
            if moved:  # the test is scaled by the gradients at the user's start, so without them it stays unscaled
                self.test_scales = 1.0, np.ones(iterate.m)
        self.test.set_scales(self.test_scales[0], self.test_scales[1])
        rescale(iterate, self.scales[0], self.scales[1])
        if target or not self.test.follows_units:
            iterate.target, iterate.far = target or PAPER_TARGET, 0
        else:
            iterate.target = TARGET * max(1.0, self.program.objective_scale)
            iterate.far = FAR * max(1.0, self.program.largest_limit())
        self.journal.record(START, 0, 0, 0)
        return True

    cdef take_scales(self):
        problem = self.problem
        if not self.options.scale:
            self.test_scales = self.scales = 1.0, np.ones(self.program.m)
        elif self.scales is None:
            self.test_scales = paper_scales(self.iterate)
            self.scales = working_scales(self.iterate) if self.test.follows_units else self.test_scales
        if problem.objective_scale is not None or problem.constraint_scales is not None:
            rows = self.scales[1] if problem.constraint_scales is None else problem.constraint_scales
            self.scales = problem.objective_scale or self.scales[0], rows


cdef vector_of(values, int size, str label):
    try:
        vector = np.asarray(values).astype(float, casting="same_kind").reshape(-1)
    except (TypeError, ValueError):
        raise TypeError(f"{label} must hold real numbers") from None
    if len(vector) != size:
        raise ValueError(f"{label} has {len(vector)} values, but the problem needs {size}")
    if not np.isfinite(vector).all():
        index = int(np.argmin(np.isfinite(vector)))
        raise ValueError(f"{label}[{index}] is {vector[index]}")
    return vector
