"""A problem evaluated at one point, apart from any solve."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from algencan.errors import SparsityGrew
from algencan.linalg import LDL, ldl
from algencan.problem import Problem

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]
Item = TypeVar("Item")

#: Up to this many variables, a Hessian that the model doesn't hold as a matrix is built column by column.
PROBED_ORDER = 300


class Point:
    """The values and first derivatives at the projection of x on the bounds. The objective is the minimised one.

    The *limits* are the m constraints followed by the n variables, so that both kinds are treated alike.
    """

    def __init__(self, problem: Problem, x: Vector) -> None:
        self.problem, self.x = problem, np.clip(x, problem.lower, problem.upper)
        self.model = problem._new_model()
        self.objective, self.constraints = self.retried(lambda: self.model.values_at(self.x))
        self.gradient, self.jacobian = self.retried(self._sharpest_derivatives)
        self.values = np.concatenate([self.constraints, self.x])
        self.lower = np.concatenate([problem.constraint_lower, problem.lower])
        self.upper = np.concatenate([problem.constraint_upper, problem.upper])
        self.excess = self.constraints - np.clip(self.constraints, problem.constraint_lower, problem.constraint_upper)

    def retried(self, evaluate: Callable[[], Item]) -> Item:
        """Evaluate, with a new model each time that a callback shows an entry outside the known pattern."""
        while True:
            try:
                return evaluate()
            except SparsityGrew:
                self.model = self.problem._new_model()

    def _sharpest_derivatives(self) -> tuple[Vector, sparse.csr_array]:
        derivatives = self.model.derivatives_at(self.x)
        while self.model.sharpen():
            derivatives = self.model.derivatives_at(self.x)
        return derivatives

    @property
    def is_finite(self) -> bool:
        parts = self.objective, self.constraints, self.gradient, self.jacobian.data
        return all(np.isfinite(part).all() for part in parts)

    @cached_property
    def normals(self) -> sparse.csr_array:
        """The gradients of the limits: the Jacobian on top of the identity."""
        return sparse.vstack([self.jacobian, sparse.eye_array(self.problem.n)], format="csr")

    @cached_property
    def first_derivatives(self) -> tuple[Vector, sparse.csr_array]:
        """The gradient and the Jacobian at the problem's start, where they need not be finite."""
        start = np.clip(self.problem.x0, self.problem.lower, self.problem.upper)
        return self.retried(lambda: self.model.derivatives_at(start))

    def name(self, limit: int) -> str:
        m = self.problem.m
        return self.problem._constraint_name(limit) if limit < m else self.problem._variable_name(limit - m)

    def active(self, tolerance: float | Vector) -> tuple[Mask, Mask]:
        """The limits that are reached or broken on their lower side, and on their upper side."""
        is_equality = self.lower == self.upper
        at_lower, at_upper = self.values - self.lower <= tolerance, self.upper - self.values <= tolerance
        return at_lower | is_equality, at_upper | is_equality

    def room(self, slope: Vector) -> Vector:
        """How far each variable may move against `slope`."""
        return np.where(slope > 0, self.x - self.problem.lower, self.problem.upper - self.x)

    def lagrangian_gradient(self, x: Vector, multipliers: Vector) -> Vector:
        gradient, jacobian = self.retried(lambda: self.model.derivatives_at(x))
        return gradient + multipliers @ jacobian

    def hessian(self, multipliers: Vector) -> tuple[sparse.csr_array, float] | None:
        """The whole Hessian of the Lagrangian and its relative error; None if that would need a large dense array."""
        is_probed = self.model.approximate_hessian or self.model.has_hessian_operator
        if is_probed and self.problem.n > PROBED_ORDER:
            return None
        if self.model.approximate_hessian:
            return self._differenced_hessian(multipliers)
        lower = self.retried(lambda: self.model.hessian_at(self.x, multipliers))
        matrix = lower + sparse.tril(lower, -1).T
        if is_probed:
            matrix = matrix + np.array([self.model.operator_product(unit) for unit in np.eye(self.problem.n)])
        return sparse.csr_array(matrix), 0.0

    def _differenced_hessian(self, multipliers: Vector) -> tuple[sparse.csr_array, float]:
        x, problem = self.x, self.problem
        error = float(np.sqrt(max(self.model.derivative_error, self.model.value_error)))
        away = np.where(problem.upper - x >= x - problem.lower, 1.0, -1.0)
        moved = np.clip(x + away * error * np.maximum(1.0, np.abs(x)), problem.lower, problem.upper)
        here, matrix = self.lagrangian_gradient(x, multipliers), np.zeros((problem.n, problem.n))
        for j in np.flatnonzero(moved != x):
            there = self.lagrangian_gradient(np.where(np.arange(problem.n) == j, moved, x), multipliers)
            matrix[j] = (there - here) / (moved[j] - x[j])
        return sparse.csr_array(0.5 * (matrix + matrix.T)), error


def row_sizes(matrix: sparse.sparray) -> Vector:
    """The largest magnitude in each row."""
    entries = sparse.coo_array(matrix)
    sizes = np.zeros(matrix.shape[0])
    np.fmax.at(sizes, entries.row, np.abs(entries.data))
    return sizes


def unit_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    sizes = row_sizes(matrix)
    factors = np.repeat(np.where(sizes > 0, sizes, 1.0), np.diff(matrix.indptr))
    return sparse.csr_array((matrix.data / factors, matrix.indices, matrix.indptr), matrix.shape)


def saddle_factor(corner: sparse.sparray, rows: sparse.csr_array) -> LDL:
    """Factorise [corner, rowsᵀ; rows, −εI], with an ε just large enough that dependent rows leave it regular."""
    if not rows.shape[0]:
        return ldl(corner)
    for softness in 1e-12, 1e-10, 1e-8:
        factor = ldl(sparse.block_array([[corner, rows.T], [rows, -softness * sparse.eye_array(rows.shape[0])]]))
        if not factor.inertia.zero:
            break
    return factor


def largest_first(sizes: Vector, is_chosen: Mask) -> list[int]:
    chosen = np.flatnonzero(is_chosen)
    return chosen[np.argsort(-sizes[chosen], kind="stable")].tolist()
