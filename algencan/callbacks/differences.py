"""Finite differences that stay inside the bounds and follow each variable's scale."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import EPSILON, Vector
from algencan.callbacks.kernels import colour_columns
from algencan.callbacks.pattern import OutsidePattern, Pattern

Tick = Callable[[], None]
Call = Callable[[Vector], Vector]
Mask = NDArray[np.bool_]


class Slopes(NamedTuple):
    entries: Vector
    #: Bounds on the entries' absolute errors; None when they are exact.
    errors: Vector | None


class Box:
    """The bounds, and the size that each variable is thought to have."""

    def __init__(self, x0: Vector, lower: Vector, upper: Vector) -> None:
        self.n, self.lower, self.upper = len(x0), lower, upper
        self.start = np.minimum(np.maximum(x0, lower), upper) + 0.0
        self.movable = lower < upper
        self.sizes = np.where(self.start != 0, np.abs(self.start), np.minimum(upper - lower, 1.0))

    def generic_point(self) -> Vector:
        """A point near the start at which no derivative is zero by chance."""
        return self.moved(self.start, 1e-2 * self.sizes * irregular(self.n))

    def moved(self, x: Vector, steps: Vector, reach: float = 1.0) -> Vector:
        """Move each variable by its step, or the other way or less if `reach` such steps would leave the box."""
        ahead = np.where(steps >= 0, self.upper - x, x - self.lower)
        blocked = ahead < reach * np.abs(steps)
        if blocked.any():
            behind = np.where(steps >= 0, x - self.lower, self.upper - x)
            length = np.minimum(np.abs(steps), np.maximum(ahead, behind) / (1.1 * reach))
            steps = np.where(blocked, np.copysign(length, np.where(ahead >= behind, steps, -steps)), steps)
        return np.minimum(np.maximum(x + steps, self.lower), self.upper)


def irregular(n: int) -> Vector:
    """Numbers in [0.5, 1.5) with no simple relation between them."""
    return 0.5 + np.sqrt(np.arange(n) * 7919.0 + 2.0) * 1234.567 % 1.0


class Sampler:
    """Finds how each entry's row changes when its column moves, with one call for each group of columns."""

    def __init__(self, pattern: Pattern, trusted: bool) -> None:
        self.pattern, self.trusted = pattern, trusted or pattern.is_full
        self.groups = list(self._groups(trusted))

    def _groups(self, coloured: bool) -> Iterator[tuple[Any, Any, Any]]:
        """Yield the columns of each group, its slots in the pattern, and the rows of those."""
        pattern, n = self.pattern, self.pattern.shape[1]
        if pattern.is_full:
            yield from ((column, slice(column, None, n), slice(None)) for column in range(n))
            return
        colours = colour_columns(pattern.start, pattern.columns, n) if coloured else np.arange(n)
        count = int(colours.max()) + 1
        for columns, slots in zip(_split(colours, count), _split(colours[pattern.columns], count), strict=True):
            yield columns, slots, pattern.rows[slots]

    def changes(self, call: Call, x: Vector, values: Vector, targets: Vector) -> Vector:
        """Return the changes when each column goes to its target; 0 for those that are there already."""
        changes, strays = np.zeros(self.pattern.size), []
        moves = targets != x
        for columns, slots, rows in self.groups:
            if not (moves[columns] if type(columns) is int else moves[columns].any()):
                continue
            point = x.copy()
            point[columns] = targets[columns]
            change = call(point) - values
            changes[slots] = change[rows]
            if not self.trusted:
                change[rows] = 0
                strays.append(np.flatnonzero((change != 0) & np.isfinite(change)) * len(x) + columns[0])
        if any(map(len, strays)):
            raise OutsidePattern(np.concatenate(strays))
        return changes


def _split(labels: NDArray[np.int64], count: int) -> list[NDArray[np.int64]]:
    """The positions of each label from 0 to `count - 1`."""
    order = labels.argsort(kind="stable")
    return np.split(order, labels[order].searchsorted(np.arange(count)))[1:]


class Differences:
    """The Jacobian of one function: by forward differences at first, and by central ones once sharpened."""

    def __init__(self, pattern: Pattern, box: Box, trusted: bool, central: bool) -> None:
        self.pattern, self.box, self.central = pattern, box, central
        self.sampler = Sampler(pattern, trusted)
        self.sizes = box.sizes.copy()
        #: The relative error of the function's values.
        self.noise = EPSILON

    @property
    def relative_error(self) -> float:
        return self.noise ** (2 / 3 if self.central else 1 / 2)

    def sharpen(self) -> bool:
        was_central, self.central = self.central, True
        return not was_central

    def slopes(self, call: Call, x: Vector, values: Vector) -> Slopes:
        box, columns = self.box, self.pattern.columns
        sizes = np.maximum(np.abs(x), self.sizes)
        if not self.central:
            targets = box.moved(x, self.noise**0.5 * sizes)
            steps = np.where(targets != x, targets - x, np.inf)[columns]
            entries = self.sampler.changes(call, x, values, targets) / steps
        else:
            length = self.noise ** (1 / 3) * sizes
            fits = (x - length >= box.lower) & (x + length <= box.upper)
            first = np.where(fits, x + length, box.moved(x, length, 2))
            second = np.clip(np.where(fits, x - length, 2 * first - x), box.lower, box.upper)
            steps, b = (first - x)[columns], (second - x)[columns]
            one, two = (self.sampler.changes(call, x, values, t) for t in (first, second))
            entries = np.where(steps * b * (b - steps) != 0, (b * one / steps - steps * two / b) / (b - steps), 0)
            steps = np.where(steps != 0, steps, np.inf)
        magnitudes = np.abs(values) + np.bincount(self.pattern.rows, np.abs(entries * x[columns]), len(values))
        return Slopes(entries, self.noise * magnitudes[self.pattern.rows] / np.abs(steps))
