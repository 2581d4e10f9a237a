"""Difference quotients for all the entries of a Jacobian, with given steps."""

from typing import NamedTuple

import numpy as np

from algencan.callbacks.box import Box
from algencan.callbacks.conversion import Mask, Vector
from algencan.callbacks.differences.sampler import Calls, Sampler


class Quotients(NamedTuple):
    """For each entry: its derivatives along its column, the step (infinite if none), and the largest change seen."""

    slopes: Vector
    curvatures: Vector | float
    steps: Vector
    changes: Vector


class Stencil:
    """The differences of one function around one point. A column with a step of 0 is left out."""

    def __init__(self, sampler: Sampler, box: Box, calls: Calls, x: Vector, values: Vector) -> None:
        self.sampler, self.box, self.calls, self.x, self.values = sampler, box, calls, x, values
        self.rows, self.columns = sampler.pattern.rows, sampler.pattern.columns

    def call(self, point: Vector) -> Vector:
        return next(iter(self.calls([point])))

    def forward(self, steps: Vector) -> Quotients:
        targets = self.box.moved(self.x, steps)
        changes = self._changes(targets)
        if not np.isfinite(changes).all():  # the function ends within a step: turn back
            failed = self.any_in_column(~np.isfinite(changes))
            targets, changes = self._resample(
                failed, self.box.moved(self.x, 0.9 * (self.x - targets)), targets, changes
            )
        taken = self._steps(targets)
        return Quotients(changes / taken, 0.0, taken, np.abs(changes))

    def corrected(self, steps: Vector, curvatures: Vector | float) -> Quotients:
        """With the curvatures known from close by, one more point fixes the parabola."""
        forward = self.forward(steps)
        bias = np.where(np.isfinite(forward.steps), 0.5 * curvatures * forward.steps, 0.0)
        return Quotients(forward.slopes - bias, curvatures, forward.steps, forward.changes)

    def central(self, steps: Vector) -> Quotients:
        """Fit a parabola through x and two more points."""
        first, second = self.box.around(self.x, steps)
        one, two = self._changes(first), self._changes(second)
        if not np.isfinite(one + two).all():
            failed = self.any_in_column(~np.isfinite(one + two))
            away = np.where(self.any_in_column(~np.isfinite(one)), self.x - first, self.x - second)
            near, far = self.box.beside(self.x, 0.45 * away)
            first, one = self._resample(failed, near, first, one)
            second, two = self._resample(failed, far, second, two)
        a, b = self._steps(first), self._steps(second)
        halved = np.where((a != b) & np.isfinite(a + b), (two / b - one / a) / (b - a), 0.0)
        slopes = np.where(np.isfinite(a), one / a - a * halved, two / b)
        return Quotients(slopes, 2 * halved, a, np.maximum(np.abs(one), np.abs(two)))

    def _changes(self, targets: Vector) -> Vector:
        return self.sampler.changes(self.calls, self.x, self.values, targets)

    def _resample(self, columns: Mask, new: Vector, targets: Vector, changes: Vector) -> tuple[Vector, Vector]:
        new_changes = self._changes(np.where(columns, new, self.x))
        return np.where(columns, new, targets), np.where(columns[self.columns], new_changes, changes)

    def _steps(self, targets: Vector) -> Vector:
        steps = targets - self.x
        steps[steps == 0] = np.inf
        return steps[self.columns]

    def any_in_column(self, entries: Mask) -> Mask:
        return np.bincount(self.columns[entries], minlength=len(self.x)) > 0

    def column_maxima(self, entries: Vector) -> Vector:
        maxima = np.zeros(len(self.x))
        np.maximum.at(maxima, self.columns, entries)
        return maxima

    def magnitudes(self, terms: Vector) -> Vector:
        """For each entry, the size of what its row adds up, to which the row's rounding error is proportional."""
        magnitudes = np.abs(self.values)
        magnitudes += np.bincount(self.rows, np.abs(terms), len(magnitudes))
        return magnitudes[self.rows]
