"""The rules for factorisations of small matrices, written out as arithmetic. Leading axes are a stack of matrices.

A trace can't choose pivots, so a general matrix is reduced by Householder's reflections, which are stable without.
"""

from typing import Any

import numpy as np

from algencan.expressions.tracing.arrays import FUNCTIONS, Traced, Untraceable, nodes_of, operand, traced
from algencan.expressions.tracing.diversion import DIVERSIONS
from algencan.expressions.tracing.recorder import Recorder

#: A factorisation of this order has some ten million operations, and its derivatives take gigabytes.
MAX_ORDER = 200
#: Up to this order a determinant is its polynomial, whose derivatives exist at a singular matrix too.
MAX_EXPANDED_ORDER = 3

SlogdetResult: Any = type(np.linalg.slogdet(np.eye(1)))


def _symbolic(recorder: Recorder, value: Any) -> Any:
    """A copy that can take symbolic entries."""
    return traced(recorder, nodes_of(recorder, value).copy())


def _square(recorder: Recorder, a: Any) -> Any:
    a = _symbolic(recorder, a)
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        raise np.linalg.LinAlgError(f"expected a square matrix, not an array of shape {a.shape}")
    if a.shape[-1] > MAX_ORDER:
        raise Untraceable(
            f"A matrix that depends on x can be factorised up to the order {MAX_ORDER}, and this one has "
            f"{a.shape[-1]}. To solve with it, add the solution y as variables, with the constraint A @ y = b."
        )
    return a


def _triangulate(a: Any, order: int) -> Any:
    """Make the first `order` columns upper triangular, in place. Returns factors whose product undoes what that does
    to the determinant. Below the diagonal, the old entries stay."""
    # Reflections would lose the small rows beside the large. `floor` keeps the scales out of the derivatives.
    sizes = np.exp2(np.floor(np.log2(np.sum(abs(a[..., :order]), axis=-1))))
    a /= sizes[..., None]
    for k in range(order - 1):
        column, rest = a[..., k:, k].copy(), a[..., k:, k + 1 :]
        length = np.sqrt(np.sum(column**2, axis=-1)) * np.sign(np.sign(column[..., 0]) + 0.5)
        column[..., 0] += length
        shares = np.sum(column[..., None] * rest, axis=-2) / (length * column[..., 0])[..., None]
        rest -= column[..., None] * shares[..., None, :]
        a[..., k, k] = -length
    return sizes * np.where(np.arange(order) < order - 1, -1, 1)


def substitute(recorder: Recorder, a: Any, b: Any, lower: bool, unit_diagonal: bool = False) -> Any:
    """Solve with a triangle of `a`, for the columns of `b`."""
    order = a.shape[-1]
    x = _symbolic(recorder, np.broadcast_to(b, np.broadcast_shapes(a.shape[:-2], b.shape[:-2]) + b.shape[-2:]))
    for k in range(order) if lower else reversed(range(order)):
        known = slice(k) if lower else slice(k + 1, order)
        rest = x[..., k, :] - np.sum(a[..., k, known, None] * x[..., known, :], axis=-2)
        x[..., k, :] = rest if unit_diagonal else rest / a[..., k, k, None]
    return x


def solve(recorder: Recorder, a: Any, b: Any) -> Any:
    a, b = operand(recorder, a), operand(recorder, b)
    if not isinstance(a, Traced):
        return np.linalg.inv(a) @ b
    if b.ndim == 1:
        return solve(recorder, a, b[:, None])[..., 0]
    a, stack = _square(recorder, a), np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    both, order = np.concatenate([np.broadcast_to(m, stack + m.shape[-2:]) for m in (a, b)], axis=-1), a.shape[-1]
    _triangulate(both, order)
    return substitute(recorder, both[..., :order], both[..., order:], lower=False)


def inverse(recorder: Recorder, a: Any, *_: Any, **__: Any) -> Any:
    a = operand(recorder, a)
    return solve(recorder, a, np.eye(a.shape[-1]))


def _determinant_factors(a: Any) -> Any:
    return _triangulate(a, a.shape[-1]) * a.diagonal(0, -2, -1)


def determinant(recorder: Recorder, a: Any, *_: Any, **__: Any) -> Any:
    a = _square(recorder, a)
    if (order := a.shape[-1]) > MAX_EXPANDED_ORDER or order == 1:
        return np.prod(_determinant_factors(a) if order > 1 else a[..., 0], axis=-1)
    minors = (determinant(recorder, np.delete(a[..., 1:, :], j, axis=-1)) for j in range(order))
    return sum((-1) ** j * a[..., 0, j] * minor for j, minor in enumerate(minors))


def slogdet(recorder: Recorder, a: Any) -> Any:
    factors = _determinant_factors(_square(recorder, a))
    signs = np.sign(factors)
    return SlogdetResult(np.prod(signs, axis=-1), np.sum(np.log(signs * factors), axis=-1))


def cholesky(recorder: Recorder, a: Any, *, upper: bool = False) -> Any:
    """Where the matrix is not definite, the factor is NaN, and the solver shortens its step."""
    a = _square(recorder, a)
    if upper:
        return cholesky(recorder, a.swapaxes(-1, -2)).swapaxes(-1, -2)
    factor = np.zeros_like(a)
    for k in range(a.shape[-1]):
        column = a[..., k:, k] - np.sum(factor[..., k:, :k] * factor[..., k, None, :k], axis=-1)
        factor[..., k, k] = root = np.sqrt(column[..., 0])
        factor[..., k + 1 :, k] = column[..., 1:] / root[..., None]
    return factor


def matrix_power(recorder: Recorder, a: Any, n: int) -> Any:
    a = inverse(recorder, a) if n < 0 else operand(recorder, a)
    if abs(n) <= 1:
        return a.copy() if n else np.broadcast_to(np.eye(a.shape[-1]), a.shape)
    half = matrix_power(recorder, a, abs(n) // 2)
    return half @ half @ a if n % 2 else half @ half


def scipy_solve(
    recorder: Recorder, a: Any, b: Any, lower: bool = False, *, assume_a: Any = None, transposed: bool = False, **_: Any
) -> Any:
    if assume_a in ("pos", "positive definite"):
        return cho_solve(recorder, cho_factor(recorder, a, lower), b)
    if assume_a in ("upper triangular", "lower triangular"):
        return solve_triangular(recorder, a, b, transposed, assume_a == "lower triangular")
    a = operand(recorder, a)
    if assume_a in ("sym", "symmetric", "her", "hermitian"):
        a = np.where(np.tri(a.shape[-1], dtype=bool) == lower, a, a.swapaxes(-1, -2))
    return solve(recorder, a.swapaxes(-1, -2) if transposed else a, b)


def solve_triangular(
    recorder: Recorder, a: Any, b: Any, trans: Any = 0, lower: bool = False, unit_diagonal: bool = False, **_: Any
) -> Any:
    a, b = operand(recorder, a), operand(recorder, b)
    if trans not in (0, "N"):
        a, lower = a.swapaxes(-1, -2), not lower
    x = substitute(recorder, a, b[:, None] if b.ndim == 1 else b, lower, unit_diagonal)
    return x[..., 0] if b.ndim == 1 else x


def cho_factor(recorder: Recorder, a: Any, lower: bool = False, *_: Any, **__: Any) -> tuple[Any, bool]:
    return cholesky(recorder, a, upper=not lower), lower


def cho_solve(recorder: Recorder, c_and_lower: tuple[Any, bool], b: Any, *_: Any, **__: Any) -> Any:
    factor, lower = c_and_lower
    halfway = solve_triangular(recorder, factor, b, int(not lower), lower)
    return solve_triangular(recorder, factor, halfway, int(lower), lower)


FUNCTIONS.update(
    {
        np.linalg.solve: solve,
        np.linalg.inv: inverse,
        np.linalg.det: determinant,
        np.linalg.slogdet: slogdet,
        np.linalg.cholesky: cholesky,
        np.linalg.matrix_power: matrix_power,
    }
)
DIVERSIONS["scipy.linalg"] = {
    **{rule.__name__: rule for rule in (solve_triangular, cho_factor, cho_solve)},
    "solve": scipy_solve,
    "inv": inverse,
    "det": determinant,
    "cholesky": lambda *arguments, **keywords: cho_factor(*arguments, **keywords)[0],
    "norm": lambda recorder, a, *more, check_finite=True, **named: np.linalg.norm(operand(recorder, a), *more, **named),
}
