"""Solves a problem whose pairs are written as products, such as x·y ≤ 0, by relaxing those rows (Scholtes 2001).

Such rows leave no interior, so steps cling to the branch of the start. Relaxed, they let the objective choose it.
"""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from algencan.callbacks.conversion import Indices, Vector
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.interface import Reformulation
from algencan.reformulations.series import Series, Start
from algencan.reformulations.smooth import SmoothSolver, described

#: How far the products may be from 0, in turn. Larger falls lose the way; the last is near enough to show the branch.
WIDTHS = 1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-6
#: A round that needs more is no easier than the problem itself.
ROUND_ITERATIONS = 400


class Relaxed(Reformulation):
    name = "relaxed products"

    def __init__(self, original: Problem, rows: Indices, width: float) -> None:
        self.original, self.problem = original, copy.copy(original)
        widths = np.bincount(rows, minlength=original.m) * width
        self.problem.constraint_lower = original.constraint_lower - widths
        self.problem.constraint_upper = original.constraint_upper + widths

    def forward(self, start: Mapping[str, Any]) -> Mapping[str, Any]:
        return start

    def original_point(self, x: Vector) -> Vector:
        return x

    def original_multipliers(self, x: Vector, multipliers: Vector) -> Vector:
        return multipliers


def solve_relaxed(smooth: SmoothSolver, series: Series, problem: Problem, start: Start, rows: Indices) -> Record:
    """If a round fails, the problem is solved as it stands, from the user's start."""
    point, violation, found = start, np.inf, None
    for width in WIDTHS:
        if width < violation:
            relaxed = Relaxed(problem, rows, width)
            with series.through(relaxed):
                point = answer = smooth.solve(series, relaxed.problem, point, max_iterations=ROUND_ITERATIONS)
            if ending := series.ending():
                return described(series, smooth.whole.serving(problem), problem, answer, ending)
            if not answer.success:
                break
            values = answer.constraints
            violation = np.abs(values - np.clip(values, problem.constraint_lower, problem.constraint_upper))[rows].max()
    else:
        found = smooth.solve(series, problem, point, max_iterations=ROUND_ITERATIONS)
        if found.success or series.ending():
            return found
    return series.better(found, smooth.solve(series, problem, start))
