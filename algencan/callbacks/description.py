"""What the user gave: the functions, and whichever of their derivatives there are.

The objective and the constraints form one stack of rows, with the objective as row 0. The weights of a Hessian are
likewise one vector: the objective's weight, then the multipliers.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from algencan.callbacks.conversion import Vector, is_sparse, real_array
from algencan.callbacks.pattern import Pattern


@dataclass(eq=False)
class Function:
    """The objective, or some consecutive constraints."""

    #: How messages name the function and its derivative.
    label: str
    derivative_label: str
    value: Callable[[Vector], Any]
    #: True when `value` returns the derivative too; None for differences.
    derivative: Callable[[Vector], Any] | Literal[True] | None = None
    #: None until a call has shown it.
    size: int | None = None
    #: The user's promise, which colouring may rely on.
    declared: Pattern | None = None
    #: The entries seen so far. It is replaced when it grows, so models that are in use keep theirs.
    pattern: Pattern | None = None
    #: The entries of a linear function's constant derivative.
    constant: Vector | None = None
    #: Wishes about differences: central ones from the start, and the shortest steps that rise above the noise.
    central: bool = False
    step: Vector | None = None
    relative_step: Vector | None = None
    #: Calls `value` at several points in parallel. Where it raises `EvaluationError`, that is the result.
    spread: Callable[[list[Vector]], Iterable[Any]] | None = None


@dataclass(eq=False)
class Curvature:
    """The Hessian of a weighted sum of consecutive functions. With neither callback, it is found by differences."""

    label: str
    functions: range
    #: Called with x and the weights of these functions' rows.
    matrix: Callable[[Vector, Vector], Any] | None = None
    #: Called with x, the weights and a vector.
    product: Callable[[Vector, Vector, Vector], Any] | None = None
    declared: Pattern | None = None
    pattern: Pattern | None = None


def linear_function(matrix: Any, n: int, label: str) -> Function:
    """Describe x -> matrix @ x, for a dense or sparse matrix."""
    if is_sparse(matrix):
        matrix = (matrix.reshape(1, -1) if matrix.ndim == 1 else matrix).tocsr(copy=True)
    else:
        matrix = np.atleast_2d(real_array(matrix, label))
    if matrix.ndim != 2 or matrix.shape[1] != n:
        raise ValueError(f"{label} must be a matrix with {n} columns, not an array of shape {matrix.shape}")
    pattern = Pattern.declared(matrix, matrix.shape, label)
    entries = pattern.read(matrix, label)
    if not np.isfinite(entries).all():
        raise ValueError(f"{label} has entries that are NaN or infinite")
    return Function(label, label, matrix.__matmul__, None, matrix.shape[0], pattern, pattern, entries)


def zero_objective(n: int) -> Function:
    zeros, pattern = np.zeros(n), Pattern.full((1, n))
    return Function("objective", "gradient", zeros.__matmul__, None, 1, pattern, pattern, zeros)


@dataclass(frozen=True)
class WithArguments:
    """Calls `callback(x, ..., *arguments)`. Unlike a closure, it pickles."""

    callback: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __call__(self, *leading: Any) -> Any:
        return self.callback(*leading, *self.arguments)


@dataclass(frozen=True)
class SplitWeights:
    """Calls a Lagrangian's callback as `callback(x, multipliers, weight, ...)`. Unlike a closure, it pickles."""

    callback: Callable[..., Any]

    def __call__(self, x: Vector, weights: Vector, *vector: Vector) -> Any:
        return self.callback(x, weights[1:], float(weights[0]), *vector)
