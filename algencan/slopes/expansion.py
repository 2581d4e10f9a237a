"""A problem to second order around a solution. Its parameters count as further variables, which are fixed."""

import copy
from functools import cached_property

import numpy as np
from scipy import sparse

from algencan.callbacks.box import Box
from algencan.callbacks.conversion import EPSILON, Indices, Mask, Vector
from algencan.callbacks.description import Function
from algencan.callbacks.evaluator import Evaluator
from algencan.errors import SparsityGrew
from algencan.expressions.tape import Tape
from algencan.problem import Problem
from algencan.report.point import Point

#: Differences of the gradient with more entries than this are kept as a sparse matrix.
DENSE_ENTRIES = 1_000_000
#: A solution or a start that is smaller than this throughout stands for 0, and tells nothing of the units.
SOLVED_ZERO, GIVEN_ZERO = 1e-6, 1e-10


class Expansion:
    """The *limits* are the m constraints followed by the variables. `chosen` are those that the slopes are taken by."""

    objective: float
    constraints: Vector
    gradient: Vector
    jacobian: sparse.csr_array
    #: Of the Lagrangian, with both triangles.
    hessian: sparse.csr_array
    #: The relative errors of first and second derivatives.
    error = hessian_error = EPSILON

    def __init__(self, problem: Problem, x: Vector, multipliers: Vector, chosen: Indices) -> None:
        self.problem, self.chosen, self.m = problem, chosen, problem.m
        self.p = np.empty(0) if problem.parameters is None else problem.parameters
        self.x, self.multipliers = np.append(x, self.p), multipliers
        self.lower = np.concatenate([problem.constraint_lower, problem.lower, self.p])
        self.upper = np.concatenate([problem.constraint_upper, problem.upper, self.p])
        self.is_chosen = np.zeros(len(self.x), bool)
        self.is_chosen[chosen[chosen >= self.m] - self.m] = True
        #: The size of each variable. One at 0 gets that of the others, up to 1.
        sizes = np.abs(x).max() * (np.abs(x).max() > SOLVED_ZERO), np.abs(problem.x0).max()
        self.lengths = np.maximum(np.abs(self.x), min(1.0, max(sizes)) if max(sizes) > GIVEN_ZERO else 1.0)
        if problem.variable_scales is not None:
            self.lengths[: problem.n] = np.maximum(np.abs(x), 1 / problem.variable_scales)
        #: Where the functions may be evaluated.
        self.box = Box(
            self.x,
            np.where(self.is_chosen, -np.inf, self.lower[self.m :]),
            np.where(self.is_chosen, np.inf, self.upper[self.m :]),
        )

    def first_order(self, x: Vector, multipliers: Vector) -> tuple[Vector, Vector]:
        """The gradient of the Lagrangian and the constraints, at a point in the box."""
        raise NotImplementedError

    @cached_property
    def is_differentiated(self) -> Mask:
        """The entries of `first_order`'s gradient that mean something."""
        return self.box.movable

    def name(self, limit: int) -> str:
        if limit < self.m:
            return self.problem._constraint_name(limit)
        index = limit - self.m - self.problem.n
        return self.problem._variable_name(limit - self.m) if index < 0 else f"p[{index}]"

    def _read(self, point: Point) -> None:
        self.point, self.objective, self.constraints = point, point.objective, point.constraints
        self.gradient, self.jacobian = point.gradient, point.jacobian
        self.error = max(EPSILON, point.model.derivative_error)
        if point.model.constant_objective:  # 0 are multipliers too, and all others are noise
            self.multipliers = np.zeros(self.m)

    def _given_hessian(self) -> sparse.csr_array:
        point = self.point
        lower = point.retried(lambda: point.model.hessian_at(point.x, self.multipliers))
        columns = np.repeat(np.arange(len(point.x)), np.diff(lower.indptr))
        lower.data[lower.indices == columns] /= 2
        matrix = lower.T + lower
        if point.model.has_hessian_operator:
            units = (np.eye(1, len(point.x), j)[0] for j in range(len(point.x)))
            matrix = matrix + sparse.vstack([sparse.csr_array(point.model.operator_product(u)[None]) for u in units])
        return matrix


class TapeExpansion(Expansion):
    def __init__(self, problem: Problem, x: Vector, multipliers: Vector, chosen: Indices) -> None:
        super().__init__(problem, x, multipliers, chosen)
        self._read(Point(problem if problem.parameters is None else problem._with_parameters_as_variables(), self.x))
        self.hessian = self._given_hessian()

    def first_order(self, x: Vector, multipliers: Vector) -> tuple[Vector, Vector]:
        return self.point.lagrangian_gradient(x, multipliers), self.point.model.values_at(x)[1]


class CallbackExpansion(Expansion):
    """What the user gave is taken as it is. All other derivatives are central differences of the first ones."""

    def __init__(self, problem: Problem, x: Vector, multipliers: Vector, chosen: Indices) -> None:
        super().__init__(problem, x, multipliers, chosen)
        n, m, size = problem.n, self.m, len(self.x)
        self.released = copy.copy(problem)
        self.released.lower, self.released.upper = self.box.lower[:n], self.box.upper[:n]
        self._read(point := Point(self.released, x))
        is_given = not point.model.approximate_hessian and not point.model.derivative_error
        is_differenced = self.box.movable & ((np.arange(size) >= n) | (not is_given))
        slopes = self._differences(np.flatnonzero(is_differenced))
        by_parameters = slopes[:, n:]
        if is_given:
            corner = self._given_hessian()
            curvatures = problem._functions.curvatures  # type: ignore[attr-defined]
            if any(each.matrix is None and each.product is None for each in curvatures):
                self.hessian_error = EPSILON**0.5
        else:
            corner, self.hessian_error = slopes[1 + m :, :n], self.error ** (2 / 3)
            corner = 0.5 * (corner + corner.T)
        mixed = by_parameters[1 + m :]
        self.gradient = np.append(self.gradient, by_parameters[[0]].toarray())
        self.jacobian = sparse.hstack([self.jacobian, by_parameters[1 : 1 + m]], format="csr")
        self.hessian = sparse.block_array([[corner, mixed], [mixed.T, None]], format="csr")
        self.error = max(self.error, EPSILON ** (2 / 3) if len(self.p) else 0.0)

    @cached_property
    def is_differentiated(self) -> Mask:
        return self.box.movable & (np.arange(len(self.x)) < self.problem.n)

    def first_order(self, x: Vector, multipliers: Vector) -> tuple[Vector, Vector]:
        stack = self._stack(x, multipliers)
        return np.append(stack[1 + self.m :], np.zeros(len(self.p))), stack[1 : 1 + self.m]

    def _stack(self, x: Vector, multipliers: Vector) -> Vector:
        """The objective, the constraints, and the Lagrangian's gradient by the problem's own variables."""
        x, p = np.split(x, [self.problem.n])
        point = self.point
        if not np.array_equal(p, self.p):
            point = Point(self.released.replace(parameters=p), x)
        elif point.model.derivative_error:  # a model that has differenced nearby would reuse what it found there
            point = Point(self.released, x)
        objective, constraints = point.retried(lambda: point.model.values_at(x))
        return np.concatenate([[objective], constraints, point.lagrangian_gradient(x, multipliers)])

    def _differences(self, columns: Indices) -> sparse.csr_array:
        """The derivative of the stack, with only these columns filled."""
        shape = 1 + self.m + self.problem.n, len(self.x)
        if not len(columns):
            return sparse.csr_array(shape)

        # At a solution the gradient's terms cancel. With their size put back, its errors aren't taken for curvature.
        lengths = self.lengths[: self.problem.n]
        terms = np.abs(self.gradient) + np.abs(self.multipliers) @ abs(self.jacobian)
        if self.error > EPSILON:
            terms = 10 * (abs(self.objective) + terms @ lengths) / lengths
        offsets = np.append(np.zeros(1 + self.m), terms)

        def stack(moved: Vector) -> Vector:
            x = self.x.copy()
            x[columns] = moved
            return self._stack(x, self.multipliers) + offsets

        function = Function("the gradient", "its derivative", stack, size=shape[0], central=True)
        function.relative_step = np.full(len(columns), self.error**0.5)
        box = Box(self.x[columns], self.box.lower[columns], self.box.upper[columns])
        box.sizes = self.lengths[columns]  # a solution's entry near 0 says nothing of its units
        evaluator = Evaluator(function, box)
        while True:
            pattern = evaluator.prepare(dense=shape[0] * len(columns) <= DENSE_ENTRIES)
            try:
                entries = evaluator.slopes(box.start, lambda: None).entries
                if not evaluator.sharpen(lambda: None):
                    return sparse.csr_array((entries, columns[pattern.columns], pattern.start), shape)
            except SparsityGrew:
                continue


def expansion(problem: Problem, x: Vector, multipliers: Vector, chosen: Indices) -> Expansion:
    kind = TapeExpansion if isinstance(problem._functions, Tape) else CallbackExpansion
    return kind(problem, x, multipliers, chosen)
