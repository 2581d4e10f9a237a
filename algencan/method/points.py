"""Other points to start from, when the given one fails. They are the same on every run."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from algencan.problem import Problem

Vector = NDArray[np.float64]

SCATTER = 0.3, 1.0, 0.3, 1.0, 3.0, 1.0  # distances to other starts, in the variables' sizes: near ones first
RETREAT = 1e-2, 1e-1, 1.0, 1e-5, 10.0  # the same from a start that can't be evaluated, the likeliest first


def irregular_move(x: Vector, seed: int) -> Vector:
    """Of the size of x, and in no special direction."""
    return np.maximum(1.0, np.abs(x)) * np.sin(7.31 * seed * np.arange(1.0, len(x) + 1) ** 2)


def scattered_points(x: Vector) -> Iterator[Vector]:
    return (x + share * irregular_move(x, seed) for seed, share in enumerate(SCATTER, 1))


def points_near(problem: Problem, x: Vector) -> Iterator[Vector]:
    """Ever further from x and off its bounds."""
    x = np.clip(x, problem.lower, problem.upper)
    size = np.minimum(np.maximum(1.0, np.abs(x)), 0.5 * (problem.upper - problem.lower))
    generator = np.random.default_rng(0)
    for share in RETREAT:
        steps = generator.uniform(0.5, 1.0, (4, len(x))) * share * size
        steps[1] *= -1
        steps[2:] *= generator.choice([-1.0, 1.0], (2, len(x)))
        for step in steps:
            outside = (x + step < problem.lower) | (x + step > problem.upper)
            yield np.where(outside, x - step, x + step)
