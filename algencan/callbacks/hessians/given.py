"""The parts of a Hessian that come from the user: matrices, products, or differences of exact derivatives."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from algencan.callbacks.box import Box, irregular
from algencan.callbacks.conversion import EPSILON, Indices, Vector, is_operator, real_vector
from algencan.callbacks.description import Curvature
from algencan.callbacks.differences.sampler import ColouredSampler
from algencan.callbacks.evaluator import Evaluator, Memory, Tick
from algencan.callbacks.pattern import OutsidePattern, Pattern, distinct
from algencan.errors import EvaluationError, SparsityGrew

#: Up to this order a Hessian is taken as dense without a look at it, and products are gathered into a matrix.
DENSE_ORDER = 40

Product = Callable[[Vector], Vector]


class Term:
    """One summand of the Lagrangian's Hessian."""

    #: The positions of its entries in a symmetric pattern; they may repeat.
    keys: Indices
    #: Where those are in the whole Hessian.
    slots: Indices
    has_operator = False
    is_approximate = False

    def add(self, x: Vector, weights: Vector, hessian: Vector, tick: Tick) -> None:
        raise NotImplementedError

    def add_product(self, vector: Vector, product: Vector) -> None:
        """Add the part of the last Hessian that is not in its entries."""


class Source:
    """Evaluates a `Curvature`, by its callbacks or by differences."""

    def __init__(self, curvature: Curvature, evaluators: Sequence[Evaluator], box: Box) -> None:
        self.curvature, self.box = curvature, box
        self.evaluators = [evaluators[index] for index in curvature.functions]
        first = sum(evaluator.size for evaluator in evaluators[: curvature.functions.start])
        self.rows = slice(first, first + sum(evaluator.size for evaluator in self.evaluators))
        self.label = f"the value of {curvature.label}"
        self._entries: Memory[Vector] = Memory(0)

    def _call(self, callback: Callable[..., Any], *arguments: Vector) -> Any:
        self.evaluators[0].hessian_calls += 1
        return self.evaluators[0].call(callback, *(argument.copy() for argument in arguments))

    def normalized(self, weights: Vector) -> tuple[float, Vector]:
        """The Hessian of a single row is asked for with weight 1, so that one call serves all weights."""
        return (weights[0], np.ones(1)) if len(weights) == 1 else (1.0, weights)

    def matrix(self, x: Vector, weights: Vector) -> Any:
        assert self.curvature.matrix is not None
        return self._call(self.curvature.matrix, x, weights)

    def entries(self, x: Vector, weights: Vector, pattern: Pattern, tick: Tick) -> Vector:
        """Raises `OutsidePattern`."""
        factor, weights = self.normalized(weights)
        key = x.tobytes() + weights.tobytes()
        entries = self._entries.get(key)
        if entries is None or len(entries) != pattern.size:
            try:
                entries = self._new_entries(x, weights, pattern, tick)
            except EvaluationError:
                entries = np.full(pattern.size, np.nan)
            self._entries.keep(key, entries, pattern.size)
        return factor * entries

    def _new_entries(self, x: Vector, weights: Vector, pattern: Pattern, tick: Tick) -> Vector:
        if self.curvature.matrix is not None:
            return pattern.read(self.matrix(x, weights), self.label)
        # Each column is a product. Columns that share no row are found together, by one product.
        n, product = len(x), self.product(x, weights, tick)
        mirrored = pattern.columns * n + pattern.rows
        whole = Pattern((n, n), distinct(np.concatenate([pattern.keys, mirrored])))
        targets = self.box.moved(x, self._difference_step() * np.maximum(np.abs(x), self.box.sizes))
        steps = targets - x if self.curvature.product is None else np.ones(n)
        changes = ColouredSampler(whole).changes(partial(map, product), np.zeros(n), np.zeros(n), steps)
        entries = changes / np.where(steps != 0, steps, np.inf)[whole.columns]
        return 0.5 * (entries[whole.keys.searchsorted(pattern.keys)] + entries[whole.keys.searchsorted(mirrored)])

    def product(self, x: Vector, weights: Vector, tick: Tick) -> Product:
        """Return the Hessian as a function of a vector. Without callbacks, the vector must be a small step."""
        curvature, n = self.curvature, len(x)
        if (product := curvature.product) is not None:
            return lambda vector: real_vector(self._call(product, x, weights, vector), n, self.label)
        if curvature.matrix is not None:
            operator = self.matrix(x, weights)
            if np.shape(operator) != (n, n):
                raise ValueError(f"{self.label} must have the shape {(n, n)}, not {np.shape(operator)}")
            return lambda vector: real_vector(operator @ vector.copy(), n, self.label)
        gradient = self._gradient(x, weights, tick)
        return lambda step: self._gradient(np.clip(x + step, self.box.lower, self.box.upper), weights, tick) - gradient

    def _difference_step(self) -> float:
        return max(EPSILON, *(evaluator.derivative_error for evaluator in self.evaluators)) ** 0.5

    def _gradient(self, x: Vector, weights: Vector, tick: Tick) -> Vector:
        tick()
        gradient, first = np.zeros(len(x)), 0
        for evaluator in self.evaluators:
            pattern = evaluator.pattern
            entries = evaluator.slopes(x, tick).entries * weights[first + pattern.rows]
            gradient += np.bincount(pattern.columns, entries, len(x))
            first += evaluator.size
        return gradient


class MatrixTerm(Term):
    def __init__(self, source: Source, pattern: Pattern) -> None:
        self.source, self.pattern, self.keys = source, pattern, pattern.keys

    def add(self, x: Vector, weights: Vector, hessian: Vector, tick: Tick) -> None:
        weights = weights[self.source.rows]
        if not weights.any():
            return
        try:
            hessian[self.slots] += self.source.entries(x, weights, self.pattern, tick)
        except OutsidePattern as outside:
            self.source.curvature.pattern = self.pattern.grown(outside.keys)
            raise SparsityGrew from None


class OperatorTerm(Term):
    """A Hessian known by its products. A multiple of the identity, of its size, goes into the preconditioner."""

    has_operator = True

    def __init__(self, source: Source) -> None:
        n = source.box.n
        self.source, self.keys = source, np.arange(n) * (n + 1)
        self.signs = np.where(irregular(n) < 1, -1.0, 1.0)
        self.product: Product | None = None
        self.diagonal = 0.0

    def add(self, x: Vector, weights: Vector, hessian: Vector, tick: Tick) -> None:
        weights, self.product = weights[self.source.rows], None
        if not weights.any():
            return
        try:
            factor, weights = self.source.normalized(weights)
            product = self.source.product(x, weights, tick)
            self.product = lambda vector: factor * product(vector)
            self.diagonal = float(np.abs(self.product(self.signs)).mean())
        except EvaluationError:
            self.diagonal = np.nan
        hessian[self.slots] += self.diagonal

    def add_product(self, vector: Vector, product: Vector) -> None:
        if self.product is not None:
            try:
                product += self.product(vector) - self.diagonal * vector
            except EvaluationError:
                product.fill(np.nan)


def given_term(source: Source) -> Term | None:
    """Choose how to hold a Hessian. None if it would take too many differences: quasi-Newton then stands in."""
    curvature, n = source.curvature, source.box.n
    pattern = curvature.pattern or curvature.declared
    if pattern is not None:
        return MatrixTerm(source, pattern)
    if n <= DENSE_ORDER:
        return MatrixTerm(source, Pattern.full((n, n), symmetric=True))
    if curvature.matrix is None:
        return None if curvature.product is None else OperatorTerm(source)
    pattern = Pattern.empty((n, n), symmetric=True)
    weights = source.normalized(irregular(source.rows.stop - source.rows.start))[1]
    try:
        matrix = source.matrix(source.box.generic_point(), weights)
        if is_operator(matrix):
            return OperatorTerm(source)
        pattern.read(matrix, source.label)
    except OutsidePattern as outside:
        pattern = Pattern.full((n, n), True) if 4 * len(outside.keys) > n * n else pattern.grown(outside.keys)
    except EvaluationError:
        pass  # the pattern will grow at the first point that can be evaluated
    curvature.pattern = pattern
    return MatrixTerm(source, pattern)
