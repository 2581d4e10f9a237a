"""The user's residuals and their Jacobian: from callbacks and differences, or from a tape."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from algencan.callbacks.box import Box
from algencan.callbacks.conversion import EPSILON, Vector, is_sparse
from algencan.callbacks.description import Function, zero_objective
from algencan.callbacks.differences.stencils import Stencil
from algencan.callbacks.evaluator import Evaluator
from algencan.callbacks.model import Callbacks
from algencan.callbacks.pattern import Pattern
from algencan.errors import SparsityGrew
from algencan.fitting.matrices import SPARSE_VARIABLES, Matrix, in_best_form
from algencan.fitting.noise import BEND, WideDifferences, measured_noise
from algencan.problem import Problem

#: Noise below this share of the rows' terms is ordinary rounding.
QUIET = 100 * EPSILON
#: As a share of its variable, the shortest difference step that still gives six digits.
PIECE_STEP = 1e-9


class Rows(Protocol):
    """A vector function."""

    #: The standard deviation of each row's noise, once any has been found.
    noise: Vector | float = 0.0

    @property
    def value_error(self) -> float:
        """Relative, like the derivatives' error."""

    @property
    def derivative_error(self) -> float: ...

    def values(self, x: Vector) -> Vector: ...

    def jacobian(self, x: Vector) -> Matrix: ...

    def piece_jacobian(self, x: Vector) -> Matrix:
        """That of the smooth piece that holds x: differences must be too short to reach across a kink."""
        return self.jacobian(x)

    def sharpen(self) -> bool:
        """Make the derivatives more accurate, if that is possible."""

    def find_noise(self, x: Vector, magnitudes: Vector) -> bool:
        """Look for more noise near x than is known, and allow for it. `magnitudes` are the sizes of the rows' terms."""
        return False


class ModelRows(Rows):
    """The constraints of a problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, problem._new_model()

    @property
    def value_error(self) -> float:
        return self.model.value_error

    @property
    def derivative_error(self) -> float:
        return self.model.derivative_error

    def values(self, x: Vector) -> Vector:
        return self.model.values_at(x)[1]

    def jacobian(self, x: Vector) -> Matrix:
        while True:
            try:
                return in_best_form(self.model.derivatives_at(x)[1])
            except SparsityGrew:
                self.model = self.problem._new_model()

    def sharpen(self) -> bool:
        try:
            return bool(self.model.sharpen())
        except SparsityGrew:
            self.model = self.problem._new_model()
            return True


class CalledRows(Rows):
    """A callback. A whole model of it would also keep a quasi-Newton matrix for each row, which no fit needs."""

    def __init__(self, function: Function, box: Box, sparsity: Any) -> None:
        #: Whether the user thinks of the Jacobian as sparse.
        self.is_sparse = False
        self.wide: WideDifferences | None = None
        if callable(function.derivative):
            function.derivative = partial(self._noting_form, function.derivative)
        self.evaluator = evaluator = Evaluator(function, box)
        shape = _count(evaluator), box.n
        if function.derivative is None and sparsity is not None:
            sparsity = np.array(sparsity) if isinstance(sparsity, tuple) else sparsity
            function.declared, self.is_sparse = Pattern.declared(sparsity, shape, "jac_sparsity"), True
            self.evaluator = evaluator = Evaluator(function, box)  # one that may rely on the pattern
        elif function.derivative is not None and box.n >= SPARSE_VARIABLES:
            function.pattern = Pattern.empty(shape)  # it grows to what the user's matrices hold
        evaluator.prepare(dense=True)

    def _noting_form(self, jacobian: Callable[[Vector], Any], x: Vector) -> Any:
        self.is_sparse = is_sparse(matrix := jacobian(x))
        return matrix

    @property
    def value_error(self) -> float:
        return EPSILON if np.any(self.noise) else self.evaluator.value_error

    @property
    def derivative_error(self) -> float:
        return self.evaluator.derivative_error if self.wide is None else self.wide.error

    def values(self, x: Vector) -> Vector:
        return self.evaluator.values(x)

    def jacobian(self, x: Vector) -> Matrix:
        if self.wide is not None:
            return self._matrix(self.wide.slopes(self._stencil(x), self._lengths(x)))
        while True:
            try:
                return self._matrix(self.evaluator.slopes(x, _no_time_limit).entries)
            except SparsityGrew:
                self.evaluator.prepare(dense=True)

    def piece_jacobian(self, x: Vector) -> Matrix:
        if self.evaluator.differences is None:
            return self.jacobian(x)
        return self._matrix(self._stencil(x).forward(PIECE_STEP * self._lengths(x)).slopes)

    def sharpen(self) -> bool:
        return self.wide is None and self.evaluator.sharpen(_no_time_limit)

    def find_noise(self, x: Vector, magnitudes: Vector) -> bool:
        evaluator, terms = self.evaluator, float(np.linalg.norm(magnitudes))
        lengths, least = self._lengths(x), 2 * np.linalg.norm(self.noise)
        noise = measured_noise(evaluator.values, evaluator.box, x, lengths, max(float(least), QUIET * terms))
        if noise is None:
            return False
        self.noise, level = noise, float(np.linalg.norm(noise))
        if evaluator.differences is not None:
            self.wide = WideDifferences(level, lengths * np.sqrt(BEND * level / max(terms, level)))
        return True

    def _lengths(self, x: Vector) -> Vector:
        return np.maximum(np.abs(x), self.evaluator.box.sizes)

    def _stencil(self, x: Vector) -> Stencil:
        evaluator = self.evaluator
        assert evaluator.differences is not None
        calls = partial(evaluator.samples, _no_time_limit)
        return Stencil(evaluator.differences.sampler, evaluator.box, calls, x, evaluator.values(x))

    def _matrix(self, entries: Vector) -> Matrix:
        if (pattern := self.evaluator.pattern).is_full:
            return in_best_form(entries.reshape(pattern.shape))
        return in_best_form(sparse.csr_array((entries, pattern.columns, pattern.start), pattern.shape))


def traced_rows(function: Function, box: Box) -> ModelRows:
    problem = Problem(None, box.start, lower=box.lower, upper=box.upper)
    problem.constraint_lower = problem.constraint_upper = np.zeros(_count(Evaluator(function, box)))
    problem._use_callbacks(Callbacks([zero_objective(box.n), function], []), "trace")
    return ModelRows(problem)


def _count(residuals: Evaluator) -> int:
    if not residuals.size:
        raise ValueError("fun must return at least one residual")
    return residuals.size


def _no_time_limit() -> None:
    pass
