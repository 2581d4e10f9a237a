"""Second derivatives learnt from the changes of first ones."""

from collections import deque
from typing import Any

import numpy as np

from algencan.callbacks.box import Box
from algencan.callbacks.conversion import EPSILON, Indices, Vector
from algencan.callbacks.evaluator import Tick
from algencan.callbacks.hessians.elements import Elements
from algencan.callbacks.hessians.given import Term
from algencan.callbacks.hessians.prediction import Measurements
from algencan.callbacks.pattern import Pattern

#: Up to this order the approximation may be a dense matrix.
DENSE_ORDER = 300
#: In a larger problem, a row gets a matrix of its own if it has at most this many variables.
ELEMENT_WIDTH = 40
#: The entries that the rows' own matrices may have in all, beyond a multiple of the Jacobian's.
ELEMENT_ENTRIES = 1_000_000
#: The steps that the limited-memory approximation keeps.
MEMORY = 10


class QuasiNewton(Term):
    """Approximates the Hessians of some rows: each narrow row by a matrix of its own, the wide ones together.

    A row's own matrix does not depend on the multipliers, so the sum follows them at once, and it is as sparse as
    the Jacobian allows (Griewank and Toint's partitioned updates).
    """

    is_approximate = True

    def __init__(self, measurements: Measurements, rows: Indices, box: Box, sign: float) -> None:
        self.measurements, self.box, self.sign, stack = measurements, box, sign, measurements.stack
        narrow = _narrow_rows(np.diff(stack.start)[rows], box.n)
        self.elements = Elements(rows[narrow], stack.start, stack.columns, box.n)
        self.has_objective_element = rows[0] == 0 and narrow[0]
        self.keys = self.elements.keys()
        self.element_count = len(self.keys)
        self.rest = None if narrow.all() else LimitedMemory(stack, rows[~narrow])
        if self.rest is not None:
            self.keys = np.concatenate([self.keys, self.rest.keys])
            self.has_operator = self.rest.has_operator
        self.previous: tuple[Vector, Vector, Vector] | None = None
        self.sizes, self.first_curvature, self.is_guessed = box.sizes, 0.0, True

    def add(self, x: Vector, weights: Vector, hessian: Vector, tick: Tick) -> None:
        latest = self.measurements
        if latest.point != x.tobytes():
            latest.slopes(x, tick)
        if np.isfinite(latest.entries).all():
            errors = latest.errors + 4 * EPSILON * np.abs(latest.entries)
            if self.previous is None:
                self._start(x)
            else:
                self._update(x, *self.previous, errors)
            self.previous = latest.places.copy(), latest.entries.copy(), errors
        self.elements.add(weights, self.slots, hessian)
        if self.rest is not None:
            sizes = np.maximum(np.abs(x), self.sizes)
            entries = self.rest.entries(weights, sizes, abs(weights[0]) * self.first_curvature)
            hessian[self.slots[self.element_count :]] += entries

    def forget(self) -> None:
        self.elements.clear()
        self.previous, self.is_guessed = None, True
        if self.rest is not None:
            self.rest.pairs.clear()

    def _start(self, x: Vector) -> None:
        """Guess a curvature for the objective with which the first step changes the variables by about their sizes."""
        slopes, sizes = np.abs(self.measurements.entries[: len(x)]), np.maximum(np.abs(x), self.box.sizes)
        # A variable that is small, yet has little effect, has merely started near 0.
        value = abs(self.measurements.evaluators[0].values(x)[0])
        self.sizes = np.maximum(sizes, np.fmin(1.0, max((slopes * sizes).max(), value) / slopes))
        effects = slopes * self.sizes
        # Within limits, the step should also promise no more than to take the objective to 0 (Fletcher).
        self.first_curvature = float(
            np.fmax(0.5 * effects.max(), np.fmin(effects @ effects / (2 * value), 5 * effects.max()))
        )
        if self.has_objective_element:
            self.elements.set_first_diagonal(self.sign * self.first_curvature / self.sizes**2)

    def _update(self, x: Vector, places: Vector, entries: Vector, errors: Vector, new_errors: Vector) -> None:
        latest = self.measurements
        steps, changes = latest.places - places, latest.entries - entries
        if steps.any():
            sizes = np.maximum(np.abs(x), self.sizes)[latest.stack.columns]
            if self.is_guessed and self.has_objective_element:
                self._rescale(steps[: len(x)], changes[: len(x)], (errors + new_errors)[: len(x)])
            self.elements.update(steps, changes, errors + new_errors, sizes)
            if self.rest is not None:
                self.rest.pairs.append((steps[: len(x)].copy(), changes[self.rest.slots]))

    def _rescale(self, step: Vector, change: Vector, errors: Vector) -> None:
        """The first step shows the size of the objective's curvature better than the guess (Shanno and Phua 1978)."""
        self.is_guessed = False
        along, scaled = self.sign * (step @ change), change * self.sizes
        if (np.abs(change) <= errors).all():
            self.elements.set_first_diagonal(np.zeros_like(step))
        elif along > np.abs(step) @ errors:
            self.elements.set_first_diagonal(self.sign * (scaled @ scaled) / along / self.sizes**2)

    def add_product(self, vector: Vector, product: Vector) -> None:
        if self.rest is not None and self.has_operator:
            product += (self.rest.signs * (self.rest.factors @ vector)) @ self.rest.factors


def _narrow_rows(widths: Indices, n: int) -> np.ndarray:
    """Choose the rows that get matrices of their own: the objective if it may, then the narrowest."""
    costs = widths * (widths + 1) // 2
    narrow = widths <= (n if n <= DENSE_ORDER else ELEMENT_WIDTH)
    budget = ELEMENT_ENTRIES + (0 if n <= DENSE_ORDER else ELEMENT_WIDTH * widths.sum())
    if costs[narrow].sum() > budget:
        order = widths.argsort(kind="stable")
        narrow[order[costs[order].cumsum() > budget]] = False
    return narrow


class LimitedMemory:
    """Damped BFGS on a weighted sum of rows, rebuilt from the last few steps for the weights of the moment.

    The matrix is `diagonal + factors.T @ diag(signs) @ factors`.
    """

    def __init__(self, stack: Pattern, rows: Indices) -> None:
        n = stack.shape[1]
        self.slots = np.flatnonzero(np.isin(stack.rows, rows))
        self.rows, self.columns = stack.rows[self.slots], stack.columns[self.slots]
        self.has_operator = n > DENSE_ORDER
        self.keys = np.arange(n) * (n + 1) if self.has_operator else Pattern.full((n, n), symmetric=True).keys
        self.pairs: deque[tuple[Vector, Vector]] = deque(maxlen=MEMORY)
        self.factors, self.signs = np.empty((0, n)), np.empty(0)

    def entries(self, weights: Vector, sizes: Vector, guess: float) -> Vector:
        n, weights = len(sizes), weights[self.rows]
        pairs: list[tuple[Vector, Any]] = [
            (step, np.bincount(self.columns, weights * change, n)) for step, change in self.pairs
        ]
        diagonal = _first_diagonal(pairs, sizes) if pairs else guess * (self.rows[0] == 0) / sizes**2
        factors, signs, count = np.empty((2 * len(pairs), n)), np.tile([-1.0, 1.0], len(pairs)), 0
        for step, change in pairs:
            image = diagonal * step + (signs[:count] * (factors[:count] @ step)) @ factors[:count]
            expected, seen = step @ image, step @ change
            if not 0 < expected < np.inf:
                continue
            if seen < 0.2 * expected:  # Powell's damping keeps the matrix positive definite
                share = 0.8 * expected / (expected - seen)
                change, seen = share * change + (1 - share) * image, 0.2 * expected
            factors[count], factors[count + 1] = image / np.sqrt(expected), change / np.sqrt(seen)
            count += 2
        self.factors, self.signs = factors[:count], signs[:count]
        if self.has_operator:
            return diagonal
        return (np.diag(diagonal) + (self.factors.T * self.signs) @ self.factors).ravel()[self.keys]


def _first_diagonal(pairs: list[tuple[Vector, Vector]], sizes: Vector) -> Vector:
    """A curvature for each variable if the older steps' ratios predict the latest change, and else one for all.

    The first is exact for a separable function, as the objectives of large problems often are.
    """
    lengths = np.array([[np.linalg.norm(step / sizes)] for step, _ in pairs])
    steps, changes = (
        np.array([step for step, _ in pairs]) / (sizes * lengths),
        np.array([c for _, c in pairs]) * sizes / lengths,
    )
    common = float(np.linalg.norm(changes[-1]))

    def ratios(last: int | None) -> Vector:
        own = np.sqrt((changes[:last] ** 2).sum(axis=0) / (steps[:last] ** 2).sum(axis=0))
        return np.where(np.isfinite(own), np.clip(own, 1e-6 * common, 1e6 * common), common)

    is_separable = len(pairs) > 1 and np.linalg.norm(changes[-1] - ratios(-1) * steps[-1]) < 0.3 * np.linalg.norm(
        changes[-1] - common * steps[-1]
    )
    return (ratios(None) if is_separable else common) / sizes**2
