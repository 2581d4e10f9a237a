"""Other points to start from, when the given one fails. They are the same on every run."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from algencan.problem import Problem

Vector = NDArray[np.float64]


def scattered_points(x: Vector) -> Iterator[Vector]:
    """A few points around x."""
    phases = np.arange(1.0, len(x) + 1) ** 2
    for count, share in enumerate((0.3, 1.0, 0.3, 1.0, 3.0, 1.0), 1):
        yield x + share * np.maximum(1.0, np.abs(x)) * np.sin(7.31 * count * phases)


def points_near(problem: Problem, x: Vector) -> Iterator[Vector]:
    """Ever further from x and off its bounds."""
    x = np.clip(x, problem.lower, problem.upper)
    size = np.minimum(np.maximum(1.0, np.abs(x)), 0.5 * (problem.upper - problem.lower))
    generator = np.random.default_rng(0)
    for share in 1e-2, 1e-1, 1.0, 1e-5, 10.0:
        steps = generator.uniform(0.5, 1.0, (4, len(x))) * share * size
        steps[1] *= -1
        steps[2:] *= generator.choice([-1.0, 1.0], (2, len(x)))
        for step in steps:
            outside = (x + step < problem.lower) | (x + step > problem.upper)
            yield np.where(outside, x - step, x + step)
