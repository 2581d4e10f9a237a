"""Pairs, and the smooth problems that are made of them: with slacks, with a penalty, and on one branch."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import Vector
from algencan.core.model import Model
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.extension import Extension
from algencan.reformulations.pairs.wrappers import PenaltyModel, SlackModel

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Pairs:
    """Each line has two variables, of which one must be on a bound. The sign is 1 for a lower one, else -1."""

    variables: NDArray[np.int64]
    signs: Vector

    def __len__(self) -> int:
        return len(self.variables)

    def __add__(self, other: "Pairs") -> "Pairs":
        return Pairs(np.vstack([self.variables, other.variables]), np.vstack([self.signs, other.signs]))

    def anchors(self, problem: Problem) -> Vector:
        return np.where(self.signs > 0, problem.lower[self.variables], problem.upper[self.variables])

    def gaps(self, problem: Problem, x: Vector) -> Vector:
        return np.abs(x[self.variables] - self.anchors(problem))

    def on_branch(self, problem: Problem, is_held: Mask) -> Problem:
        """The problem in which these sides of the pairs are fixed on their bounds."""
        branch = copy.copy(problem)
        branch.lower, branch.upper = problem.lower.copy(), problem.upper.copy()
        at_lower = self.variables[is_held & (self.signs > 0)]
        branch.upper[at_lower] = branch.lower[at_lower]
        # A variable can't be on both its bounds, so there its partner is held.
        is_torn = (is_held & (self.signs < 0) & np.isin(self.variables, at_lower)).any(axis=1, keepdims=True)
        at_upper = self.variables[(is_held ^ is_torn) & (self.signs < 0)]
        branch.lower[at_upper] = branch.upper[at_upper]
        return branch


NO_PAIRS = Pairs(np.zeros((0, 2), np.int64), np.zeros((0, 2)))


def smaller_sides(gaps: Vector) -> Mask:
    return np.arange(2) == gaps.argmin(axis=1)[:, None]


class SlackFunctions:
    def new_model(self, problem: Any) -> Model:
        return SlackModel(problem.inner._new_model(), problem.inner.complements[:, 0])


class Slacks(Extension):
    """A complemented row is the sum of a slack above 0 and one below, each paired with one bound of the variable."""

    def __init__(self, original: Problem, functions: SlackFunctions) -> None:
        assert original.complements is not None
        self.rows, self.partners = original.complements.T
        bounds = np.column_stack([original.lower[self.partners], original.upper[self.partners]])
        is_fixed = bounds[:, :1] == bounds[:, 1:]
        is_paired = np.isfinite(bounds) & ~is_fixed
        is_free = is_fixed & [True, False]  # a fixed variable asks nothing of its row
        lower = np.where(is_paired & [False, True] | is_free, -np.inf, 0.0)
        upper = np.where(is_paired & [True, False] | is_free, np.inf, 0.0)
        self.extend(original, functions, lower.ravel(), upper.ravel())
        self.problem.constraint_lower[self.rows] = self.problem.constraint_upper[self.rows] = 0
        pair, side = np.nonzero(is_paired)
        variables = np.column_stack([self.partners[pair], original.n + 2 * pair + side])
        self.pairs = Pairs(variables, np.column_stack([1.0 - 2 * side] * 2))

    def forward(self, start: Mapping[str, Any]) -> Mapping[str, Any]:
        """`start` has the values of the `constraints` too."""
        values, n = np.nan_to_num(start["constraints"][self.rows]), self.original.n
        slacks = np.clip(np.repeat(values, 2), self.problem.lower[n:], self.problem.upper[n:])
        return {**start, "x": np.append(start["x"], slacks)}

    def shortened(self, answer: Record) -> Record:
        record = super().shortened(answer)
        record.constraints[self.rows] += answer.x[self.original.n :].reshape(-1, 2).sum(axis=1)
        record.violation = violations(self.original, record.x, record.constraints).max(initial=0.0)
        return record


def violations(problem: Problem, x: Vector, values: Vector) -> Vector:
    """Each row's distance from its limits. For a pair it is the lesser of the two sides' distances from theirs."""
    excess = values - np.clip(values, problem.constraint_lower, problem.constraint_upper)
    if problem.complements is not None:
        rows, partners = problem.complements.T
        excess[rows] = np.clip(values[rows], (x - problem.upper)[partners], (x - problem.lower)[partners])
    return np.abs(excess)


@dataclass(frozen=True, eq=False)
class PenaltyFunctions:
    variables: NDArray[np.int64]

    def new_model(self, problem: Any) -> Model:
        return PenaltyModel(problem.inner._new_model(), self.variables, problem)


class Penalty(Extension):
    """The pairs give way to `weights` times their products, in the objective."""

    name = "penalised pairs"

    def __init__(self, original: Problem, functions: PenaltyFunctions, pairs: Pairs, weights: Vector) -> None:
        self.extend(original, functions, np.zeros(0), np.zeros(0))
        self.pairs, self.weights = pairs, weights
        vars(self.problem).update(anchors=pairs.anchors(original), factors=weights * pairs.signs.prod(axis=1))

    def original_objective(self, x: Vector, objective: float) -> float:
        return objective - float(self.weights @ self.pairs.gaps(self.original, x).prod(axis=1))
