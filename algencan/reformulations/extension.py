"""Reformulations that add variables and rows after the original's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.problem import Functions, Problem
from algencan.record import Record
from algencan.reformulations.interface import Reformulation

BY_VARIABLE = "x", "jac", "bound_multipliers"
BY_ROW = "constraints", "multipliers", "constraint_scales", "constraint_tolerances"


class Extended(Problem):
    """It knows the problem that it extends, whose model its own may need."""

    inner: Problem


class Extension(Reformulation):
    def extend(self, original: Problem, functions: Functions, lower: Vector, upper: Vector, equations: int = 0) -> None:
        """Make `problem`, with new variables in these bounds and with new rows that are 0."""
        self.original, zeros, ones = original, np.zeros(equations), np.ones(len(lower))
        problem = Extended._from_functions(
            functions,
            np.append(original.x0, np.clip(0.0, lower, upper)),
            np.append(original.lower, lower),
            np.append(original.upper, upper),
            np.append(original.constraint_lower, zeros),
            np.append(original.constraint_upper, zeros),
        )
        problem.inner, problem.parameters = original, original.parameters
        problem.maximize, problem.objective_scale = original.maximize, original.objective_scale
        if original.variable_scales is not None:
            problem.variable_scales = np.append(original.variable_scales, ones)
        if original.constraint_scales is not None:
            problem.constraint_scales = np.append(original.constraint_scales, zeros + 1)
        self.problem = problem

    def forward(self, start: Mapping[str, Any]) -> Mapping[str, Any]:
        return start

    def original_point(self, x: Vector) -> Vector:
        return x[: self.original.n]

    def original_multipliers(self, x: Vector, multipliers: Vector) -> Vector:
        return multipliers[: self.original.m]

    def shortened(self, answer: Record) -> Record:
        """An answer of the extended problem, without the new variables and rows."""
        record = Record(answer)
        for names, size in (BY_VARIABLE, self.original.n), (BY_ROW, self.original.m):
            record.update({name: answer[name][:size].copy() for name in names if name in answer})
        return record
