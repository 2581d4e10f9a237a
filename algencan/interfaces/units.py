"""Reads the units of the variables off a starting point."""

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.errors import SparsityGrew
from algencan.problem import Problem

#: Variables within this factor of 1 need no scaling.
ORDINARY = 1e3


def scales_from_start(problem: Problem) -> Vector | None:
    """Return factors that bring the variables to about 1, or None if they are all ordinary.

    A small start may be a small unit, or just a way to keep off 0. It counts as a unit only so far as a move of that
    size has an effect on the objective.
    """
    x = np.clip(problem.x0, problem.lower, problem.upper)
    sizes = np.where((x == 0) | (problem.lower == problem.upper), 1.0, np.abs(x))
    if sizes.min() < 1 / ORDINARY:
        model = problem._new_model()
        try:
            value, slopes = model.values_at(x)[0], np.abs(model.derivatives_at(x)[0])
        except SparsityGrew:
            return None
        with np.errstate(all="ignore"):
            sizes = np.maximum(sizes, np.fmin(1.0, 0.1 * max(abs(value), (slopes * np.abs(x)).max()) / slopes))
    if sizes.min() >= 1 / ORDINARY and sizes.max() <= ORDINARY:
        return None
    return 1 / np.clip(sizes, 1e-100, 1e100)
