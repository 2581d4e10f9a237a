"""Where functions may be evaluated, and how far it is reasonable to move each variable."""

from functools import lru_cache

import numpy as np

from algencan.callbacks.conversion import Vector


class Box:
    """The bounds, the start, and the size that these suggest for each variable."""

    def __init__(self, x0: Vector, lower: Vector, upper: Vector) -> None:
        self.n, self.lower, self.upper = len(x0), lower, upper
        self.start = self.clip(x0) + 0.0
        self.movable = lower < upper
        guess = np.where(self.movable, np.minimum(upper - lower, 1.0), 1.0)
        self.sizes = np.where(self.start != 0, np.abs(self.start), guess)

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def generic_point(self, distance: float = 1e-2) -> Vector:
        """A point near the start at which no derivative is zero by chance."""
        return self.moved(self.start, distance * self.sizes * irregular(self.n), reach=2)

    def moved(self, x: Vector, steps: Vector, reach: float = 1.0) -> Vector:
        """Move each variable by its step; the other way, or less, if `reach` such steps would leave the box."""
        farthest = x + reach * steps
        blocked = (farthest > self.upper) | (farthest < self.lower)
        if not blocked.any():
            return x + steps
        above, below = self.upper - x, x - self.lower
        lengths = np.minimum(np.abs(steps), np.maximum(above, below) / (1.1 * reach))
        return self.clip(x + np.where(blocked, np.where(above >= below, lengths, -lengths), steps))

    def around(self, x: Vector, steps: Vector) -> tuple[Vector, Vector]:
        """Two places for each variable: a step to either side, or one and two steps to the side that has room."""
        first, second = x + steps, x - steps
        fits = (np.minimum(first, second) >= self.lower) & (np.maximum(first, second) <= self.upper)
        if fits.all():
            return first, second
        near, far = self.beside(x, steps)
        return np.where(fits, first, near), np.where(fits, second, far)

    def beside(self, x: Vector, steps: Vector) -> tuple[Vector, Vector]:
        near = self.moved(x, steps, reach=2)
        return near, self.clip(2 * near - x)


@lru_cache(maxsize=4)
def irregular(n: int) -> Vector:
    """Numbers in [0.5, 1.5) with no simple relation between them, the same on every machine."""
    numbers = 0.5 + np.sqrt(np.arange(n) * 7919.0 + 2.0) * 1234.567 % 1.0
    numbers.flags.writeable = False
    return numbers
