"""Compares a problem's derivatives with differences, and names the entries that are wrong."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from algencan.callbacks.box import Box, irregular
from algencan.callbacks.conversion import Indices, Mask, Vector, real_vector
from algencan.callbacks.model import Callbacks
from algencan.callbacks.pattern import Pattern
from algencan.errors import SparsityGrew
from algencan.problem import Problem

#: Entries that agree to this share are right.
TOLERANCE = 1e-5
#: Beyond this many variables, several move at once, and only a group that shows an error is taken apart.
MAX_GROUPS = 500
MAX_FINDINGS = 50
#: The multiples of the usual step that get a say before an entry is called wrong, in ascending order.
STEP_FACTORS = (1e-6, 1e-4, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3)


@dataclass(frozen=True)
class Finding:
    """One entry that is wrong, or is missing from its sparsity pattern. The gradient has the single row 0."""

    derivative: Literal["gradient", "jacobian", "hessian"]
    row: int
    column: int
    given: float
    estimate: float
    missing: bool
    message: str


@dataclass(frozen=True)
class DerivativeCheck:
    """What `check_derivatives` found at the point `x`. It prints as a report, and is true when nothing is wrong."""

    x: Vector
    findings: tuple[Finding, ...]

    @property
    def ok(self) -> bool:
        return not self.findings

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.ok:
            return "The derivatives agree with finite differences."
        lines = [f"The derivatives are wrong at x = {np.array2string(self.x, threshold=8, separator=', ')}:"]
        lines += [f"  {finding.message}" for finding in self.findings]
        return "\n".join(lines + ["  (and perhaps more)"] * (len(self.findings) == MAX_FINDINGS))


def check_derivatives(problem: Problem, x: ArrayLike | None = None) -> DerivativeCheck:
    """Check the gradient, the Jacobian, the Hessian and the sparsity patterns that `problem` was given.

    By default this is done near the start rather than at it, since zeros and ones hide many mistakes.
    """
    problem = problem.replace(x0=x)
    box = Box(problem.x0, problem.lower, problem.upper)
    candidates = [box.start] if x is not None else [box.generic_point(0.1), box.generic_point(1e-3), box.start]
    with np.errstate(all="ignore"):
        checker = _Checker(problem, box)
        point = next((point for point in candidates if np.isfinite(checker.values(point)).all()), None)
        if point is None:
            raise ValueError("the derivatives can't be checked: the functions are not finite at or near the point")
        while True:
            try:
                return DerivativeCheck(real_vector(point, box.n, "x"), checker.findings(point))
            except SparsityGrew:
                checker.model = problem._new_model()


class _Checker:
    def __init__(self, problem: Problem, box: Box) -> None:
        self.problem, self.box, rows = problem, box, problem.m + 1
        problem.maximize = False if isinstance(problem._functions, Callbacks) else problem.maximize
        #: The rows whose first derivatives were given, and the sets of rows whose Hessians were.
        self.is_given = np.ones(rows, bool)
        self.hessians: list[tuple[slice, Pattern | None]] = [(slice(0, rows), None)]
        #: The declared Jacobian patterns, by their rows.
        self.declared: list[tuple[slice, Pattern]] = []
        if isinstance(problem._functions, Callbacks):
            problem._functions = self._private_copy(problem._functions)
        self.model = problem._new_model()

    def _private_copy(self, callbacks: Callbacks) -> Callbacks:
        """Note what was given, and copy it, so that a check leaves the patterns and counts of a solve alone."""
        functions = [replace(function, central=True) for function in callbacks.functions]
        starts = np.cumsum([0] + [function.size or 0 for function in functions]).tolist()
        for function, (first, last) in zip(functions, pairwise(starts), strict=True):
            self.is_given[first:last] = function.derivative is not None or function.constant is not None
            if function.declared is not None:
                self.declared.append((slice(first, last), function.declared))
        curvatures = [replace(each) for each in callbacks.curvatures if each.matrix or each.product or each.declared]
        self.hessians = [(slice(starts[c.functions.start], starts[c.functions.stop]), c.declared) for c in curvatures]
        return Callbacks(functions, curvatures)

    def values(self, x: Vector) -> Vector:
        return np.hstack(self.model.values_at(x))

    def findings(self, x: Vector) -> tuple[Finding, ...]:
        # A Hessian is checked against the first derivatives, so those must be right first.
        return tuple(islice(self._first(x), MAX_FINDINGS)) or tuple(islice(self._second(x), MAX_FINDINGS))

    def _first(self, x: Vector) -> Iterator[Finding]:
        from scipy.sparse import csr_array, vstack

        gradient, jacobian = self.model.derivatives_at(x)
        matrix = vstack([csr_array(gradient[None]), jacobian], format="csc")
        is_checked = self.is_given.copy()
        for rows, _ in self.declared:
            is_checked[rows] = True
        comparison = _Comparison(self.values, lambda columns, d: matrix[:, columns] @ d, self.box, x, is_checked)
        comparison.magnitudes += np.nan_to_num(abs(matrix) @ np.abs(x))
        for row, column, given, estimate, is_wrong in comparison.entries(self.model.value_error, self._is_undeclared):
            missing = bool(self._is_undeclared(np.array([row]), column)[0])
            if missing or (is_wrong and self.is_given[row]):
                variable = self.problem._variable_name(column)
                if row == 0:
                    yield _finding("gradient", 0, column, f"gradient[{variable}]", given, estimate, missing)
                else:
                    name = f"jacobian[{self.problem._constraint_name(row - 1)}, {variable}]"
                    yield _finding("jacobian", row - 1, column, name, given, estimate, missing)

    def _is_undeclared(self, rows: Indices, column: int) -> Mask:
        undeclared = np.zeros(len(rows), bool)
        for own, pattern in self.declared:
            inside = (rows >= own.start) & (rows < own.stop)
            undeclared[inside] = ~pattern.find((rows[inside] - own.start) * self.box.n + column)[1]
        return undeclared

    def _second(self, x: Vector) -> Iterator[Finding]:
        for rows, declared in self.hessians:
            for part, subject in ((slice(0, 1), "the objective"), (slice(1, None), "the constraints")):
                weights = np.zeros(self.problem.m + 1)
                weights[part] = irregular(len(weights))[part]
                weights[: rows.start] = weights[rows.stop :] = 0
                if weights.any():
                    yield from self._hessian(x, weights, declared, subject)

    def _hessian(self, x: Vector, weights: Vector, declared: Pattern | None, subject: str) -> Iterator[Finding]:
        from scipy.sparse import tril

        model, n = self.model, self.box.n
        lower = model.hessian_at(x, weights[1:], weights[0])
        matrix = (lower + tril(lower, -1).T).tocsc()

        def gradient(point: Vector) -> Vector:
            own, jacobian = model.derivatives_at(point)
            return weights[0] * own + weights[1:] @ jacobian

        def product(columns: Indices, direction: Vector) -> Vector:
            if not model.has_hessian_operator:
                return matrix[:, columns] @ direction
            return matrix[:, columns] @ direction + model.operator_product(np.bincount(columns, direction, n))

        def is_undeclared(rows: Indices, column: int) -> Mask:
            if declared is None:
                return np.zeros(len(rows), bool)
            return ~declared.find(np.minimum(rows, column) * n + np.maximum(rows, column))[1]

        comparison, seen = _Comparison(gradient, product, self.box, x, self.box.movable), set()
        comparison.magnitudes += np.nan_to_num(abs(matrix) @ np.abs(x))
        noise = max(model.value_error, 10 * model.derivative_error)
        for first, second, given, estimate, is_wrong in comparison.entries(noise, is_undeclared):
            row, column = max(first, second), min(first, second)
            missing = bool(is_undeclared(np.array([row]), column)[0])
            if (is_wrong or missing) and (row, column) not in seen:
                seen.add((row, column))
                name = f"hessian[{', '.join(map(self.problem._variable_name, (row, column)))}] of {subject}"
                unit = weights.sum() if np.count_nonzero(weights) == 1 else 1.0
                name += "" if np.count_nonzero(weights) == 1 else " (with multipliers near 1)"
                yield _finding("hessian", row, column, name, given / unit, estimate / unit, missing)


def _finding(kind: Any, row: int, column: int, name: str, given: float, estimate: float, missing: bool) -> Finding:
    complaint = "is missing from the sparsity pattern" if missing else f"is {given:.8g}"
    return Finding(
        kind, row, column, given, estimate, missing, f"{name} {complaint}, but differences give {estimate:.8g}"
    )


class _Comparison:
    """Holds a claimed Jacobian, known by `product(columns, direction)`, against differences of its function."""

    def __init__(
        self,
        function: Callable[[Vector], Vector],
        product: Callable[[Indices, Vector], Vector],
        box: Box,
        x: Vector,
        is_checked: Mask,
    ) -> None:
        self.function, self.product, self.box, self.x, self.is_checked = function, product, box, x, is_checked
        self.values = function(x)
        self.magnitudes = np.abs(self.values)
        self.lengths = np.maximum(np.abs(x), box.sizes) * irregular(box.n)

    def entries(
        self, noise: float, is_undeclared: Callable[[Indices, int], Mask]
    ) -> Iterator[tuple[int, int, float, float, bool]]:
        """Yield (row, column, given, estimate, is_wrong) for entries that are wrong, or nonzero and undeclared."""
        movable = np.flatnonzero(self.box.movable)
        if not self.is_checked.any() or not len(movable):
            return
        groups = np.array_split(movable, min(len(movable), MAX_GROUPS))[::-1]
        while groups:
            columns = groups.pop()
            given, estimate, is_wrong = self._compare(columns, noise)
            if len(columns) > 1:
                groups += np.array_split(columns, 2)[::-1] if is_wrong.any() else []
                continue
            column, rows = int(columns[0]), np.flatnonzero(is_wrong | (given != 0))
            for row in rows[is_wrong[rows] | is_undeclared(rows, column)].tolist():
                yield row, column, float(given[row]), float(estimate[row]), bool(is_wrong[row])

    def _compare(self, columns: Indices, noise: float) -> tuple[Vector, Vector, Mask]:
        """An entry is wrong if no step confirms it, and two steps agree with each other much better than with it."""
        given, estimate, rounding = self._along(columns, noise ** (1 / 3), noise)
        is_doubtful = self.is_checked & ~(np.abs(given - estimate) <= TOLERANCE * np.abs(given) + rounding)
        is_wrong = np.zeros_like(is_doubtful)
        if not is_doubtful.any():
            return given, estimate, is_wrong
        steps = [factor * noise ** (1 / 3) for factor in STEP_FACTORS if factor * noise ** (1 / 3) < 0.1]
        trials, spread = [self._along(columns, step, noise) for step in steps], np.full(len(given), np.inf)
        for (_, shorter, rounding), (claim, longer, _) in pairwise(trials):
            gap = np.abs(longer - shorter) + rounding
            is_doubtful &= ~(np.abs(claim - longer) <= TOLERANCE * np.abs(claim))
            is_best = gap < spread
            spread[is_best], given[is_best], estimate[is_best] = gap[is_best], claim[is_best], longer[is_best]
        return given, estimate, is_doubtful & ~(np.abs(given - estimate) <= 10 * spread)

    def _along(self, columns: Indices, step: float, noise: float) -> tuple[Vector, Vector, Vector]:
        """The claimed and the measured slope as the columns move together, and the rounding error of the latter."""
        x, steps = self.x, np.zeros(len(self.x))
        steps[columns] = step * self.lengths[columns]
        near, far = self.box.beside(x, steps)
        moves = (near - x)[columns]
        unit = moves[0] if len(columns) == 1 else step
        change = 2 * (self.function(near) - self.values) - 0.5 * (self.function(far) - self.values)
        return self.product(columns, moves / unit), change / unit, 8 * noise * self.magnitudes / abs(unit)
