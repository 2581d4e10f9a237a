"""The smaller problem, and the way to it and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.problem import Problem
from algencan.reformulations.interface import Reformulation
from algencan.reformulations.presolve.rules import Reduction
from algencan.reformulations.presolve.substitution import SubstitutedModel

LIMITS = "lower", "upper", "constraint_lower", "constraint_upper"


class Presolved(Reformulation):
    """It also stands for the smaller problem's functions."""

    def __init__(self, original: Problem, reduction: Reduction) -> None:
        self.original, self.reduction = original, reduction
        self.limits = [getattr(original, name).copy() for name in LIMITS]
        self.variables = np.flatnonzero((reduction.root == np.arange(original.n)) & (reduction.factor != 0))
        self.rows = np.flatnonzero(reduction.is_removed == 0).astype(np.int32)
        self.place = np.where(reduction.factor != 0, self.variables.searchsorted(reduction.root), 0).astype(np.int32)

    def serves(self, problem: Problem) -> bool:
        """Whether this is the same problem, but for its start and its parameters."""
        same_limits = all(map(np.array_equal, self.limits, (getattr(problem, name) for name in LIMITS)))
        return same_limits and problem._functions is self.original._functions

    def follow(self, original: Problem) -> None:
        """Make `problem` for an original that this serves."""
        reduction, variables, rows = self.reduction, self.variables, self.rows
        bounds = reduction.lower[variables], reduction.upper[variables]
        limits = original.constraint_lower[rows], original.constraint_upper[rows]
        problem = Problem._from_functions(self, original.x0[variables], *bounds, *limits)
        problem.parameters, problem.maximize = original.parameters, original.maximize
        problem.objective_scale = original.objective_scale
        if original.variable_scales is not None:
            problem.variable_scales = original.variable_scales[variables]
        if original.constraint_scales is not None:
            problem.constraint_scales = original.constraint_scales[rows]
        self.original, self.problem = original, problem

    def new_model(self, problem: Problem) -> SubstitutedModel:
        reduction, whole = self.reduction, self.original._new_model()
        substitution = self.place, reduction.factor, reduction.shift, self.limits[0], self.limits[1]
        self.model = SubstitutedModel(whole, len(self.variables), *substitution, self.rows)
        return self.model

    def forward(self, start: Mapping[str, Any]) -> Mapping[str, Any]:
        first = {"x": start["x"][self.variables]}
        if "multipliers" not in start:
            return first
        by_row = {name: start[name][self.rows] for name in ("multipliers", "constraint_scales")}
        return {**start, **first, **by_row}

    def original_point(self, x: Vector) -> Vector:
        lower, upper = self.limits[:2]
        point = self.reduction.shift + self.reduction.factor * x[self.place]
        rounding = 4 * np.spacing(np.abs(self.reduction.shift) + np.abs(point)) * (self.reduction.factor != 1)
        return np.where(point <= lower + rounding, lower, np.where(point >= upper - rounding, upper, point))

    def original_multipliers(self, x: Vector, multipliers: Vector) -> Vector:
        whole = np.zeros(self.original.m)
        whole[self.rows] = multipliers
        self.reduction.add_multipliers(whole, self.model.lagrangian_gradient(x, whole), self.original_point(x))
        return np.nan_to_num(whole, posinf=0, neginf=0)
