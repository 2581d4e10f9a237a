"""The ordinary solve, which alone decides on success. It gets the fit in units that no scaling of the data changes."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from algencan.callbacks.conversion import Vector
from algencan.callbacks.description import Curvature, Function
from algencan.callbacks.model import Callbacks
from algencan.fitting.cost import Iterate
from algencan.fitting.matrices import Matrix, long_rows, scaled
from algencan.fitting.residuals import ModelRows
from algencan.problem import Problem
from algencan.result import Result
from algencan.solver import solve

#: A verdict is this much weaker where the residuals, or the variables, are this much smaller than at the centre.
SHRINKAGE = 10


class Finish:
    """The fit around a point, where the residuals and each column of their Jacobian have length 1.

    An entry of the gradient is then the cosine between the residuals and a column. A column that has faded on the
    way, like that of p in p² at 0, keeps some of its length, or no gradient would ever look small beside it.
    """

    def __init__(self, point: Iterate, steepest: Vector, constraints: ModelRows | None) -> None:
        self.centre = self.last = point
        self.box, self.constraints = point.function.box, constraints
        norms = np.maximum(point.norms, np.minimum(steepest, point.size / point.lengths))
        self.units = np.where(norms > 0, point.size / norms, point.lengths)
        self.lower, self.upper = ((side - point.x) / self.units for side in (self.box.lower, self.box.upper))
        #: Divides the cost.
        self.height = point.size**2

    def solve(self, point: Iterate, multipliers: Vector, tolerance: float, iterations: int) -> Result:
        functions = [Function("the cost", "its gradient", self._cost, self._gradient, 1)]
        row_limits = np.empty(0), np.empty(0)
        if (rows := self.constraints) is not None:
            row_limits = rows.problem.constraint_lower, rows.problem.constraint_upper
            functions.append(Function("constraints", "their Jacobian", self._rows, self._normals, rows.problem.m))
        callbacks = Callbacks(functions, [Curvature("the Gauss-Newton matrix", range(1), self._hessian)])
        problem = Problem._from_functions(callbacks, np.zeros(self.box.n), self.lower, self.upper, *row_limits)
        start = Result(x=(point.x - self.centre.x) / self.units, multipliers=multipliers / self.height)
        return solve(problem, start, optimality_tolerance=tolerance, max_iterations=iterations)

    def suits(self, point: Iterate) -> bool:
        sizes = np.maximum(np.abs(point.x), np.minimum(self.box.sizes, 1))
        is_near = (np.abs(point.x - self.centre.x) <= SHRINKAGE * sizes).all()
        return bool(is_near and self.centre.size <= SHRINKAGE * point.size)

    def resolution(self, multipliers: Vector) -> float:
        """The least gradient that differences can tell from 0."""
        point = self.centre
        errors = point.function.rows.derivative_error * np.linalg.norm(point.forces * point.magnitudes) / point.lengths
        if (rows := self.constraints) is not None:
            terms = np.abs(rows.values(point.x)) + abs(rows.jacobian(point.x)) @ point.lengths
            errors += rows.derivative_error * np.linalg.norm(multipliers * terms) / point.lengths
        return float((errors * self.units / self.height)[self.box.movable].max(initial=0.0))

    def place(self, u: Vector) -> Vector:
        x = self.box.clip(self.centre.x + self.units * u)
        return np.where(u <= self.lower, self.box.lower, np.where(u >= self.upper, self.box.upper, x))

    def at(self, u: Vector) -> Iterate:
        x = self.place(u)
        if not np.array_equal(x, self.last.x):
            self.last = self.centre if np.array_equal(x, self.centre.x) else self.centre.function.at(x)
        return self.last

    def _cost(self, u: Vector) -> float:
        return self.at(u).cost / self.height

    def _gradient(self, u: Vector) -> Vector:
        return self.at(u).gradient * self.units / self.height

    def _hessian(self, u: Vector, weights: Vector) -> Any:
        point = self.at(u)
        root = scaled(point.jacobian, np.sqrt(point.weights / self.height), self.units)
        if sparse.issparse(root) and long_rows(root).any():
            return aslinearoperator(root.T) @ aslinearoperator(root)
        return root.T @ root

    def _rows(self, u: Vector) -> Vector:
        assert self.constraints is not None
        return self.constraints.values(self.place(u))

    def _normals(self, u: Vector) -> Matrix:
        assert self.constraints is not None
        return scaled(self.constraints.jacobian(self.place(u)), 1.0, self.units)
