"""The rules for functions that work along axes."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from algencan.expressions.graph import Nodes, Op
from algencan.expressions.tracing.arrays import (
    FUNCTIONS,
    UFUNCS,
    Scalar,
    Traced,
    Untraceable,
    nodes_of,
    operand,
    traced,
)
from algencan.expressions.tracing.recorder import Recorder

IDENTITIES = {Op.MULTIPLY: 1.0, Op.AND: 1.0, Op.OR: 0.0}


def reduce(op: Op, recorder: Recorder, array: Any, axis: Any = None, *, keepdims: bool = False) -> Traced:
    nodes = nodes_of(recorder, array)
    axes = tuple(range(nodes.ndim)) if axis is None else normalize_axis_tuple(axis, nodes.ndim)
    kept = [side for index, side in enumerate(nodes.shape) if index not in axes]
    rows = np.moveaxis(nodes, axes, range(len(kept), nodes.ndim)).reshape(
        *kept, math.prod(nodes.shape[i] for i in axes)
    )
    result = recorder.row_sums(rows) if op == Op.SUM else _in_pairs(op, recorder, rows)
    return traced(recorder, np.expand_dims(result, axes) if keepdims else result)


def _in_pairs(op: Op, recorder: Recorder, rows: Nodes) -> Nodes:
    """Reduce the last axis as a tree: a chain would have derivatives of quadratic size."""
    if op in (Op.AND, Op.OR) or not rows.shape[-1]:
        rows = np.concatenate([rows, recorder.constants(np.full((*rows.shape[:-1], 1), IDENTITIES[op]))], axis=-1)
    while (count := rows.shape[-1]) > 1:
        pairs = recorder.apply(op, rows[..., 0 : count - 1 : 2], rows[..., 1::2])
        rows = np.concatenate([pairs, rows[..., count - count % 2 :]], axis=-1)
    return rows[..., 0].copy()


def accumulate(op: Op, recorder: Recorder, array: Any, axis: int | None = None) -> Traced:
    nodes = nodes_of(recorder, array)
    nodes, axis = (nodes.ravel(), 0) if axis is None else (nodes, axis)
    layers = np.moveaxis(nodes, axis, 0)
    # Each new node uses the one a layer before it, whose number is known in advance.
    totals = np.concatenate([layers[:1], len(recorder) + np.arange(layers[1:].size).reshape(layers[1:].shape)])
    if op == Op.SUM:
        recorder.combination((1.0, totals[:-1]), (1.0, layers[1:]))
    else:
        recorder.apply(op, totals[:-1], layers[1:])
    return traced(recorder, np.moveaxis(totals.astype(np.int32), 0, axis))


def mean(recorder: Recorder, array: Any, axis: Any = None, *, keepdims: bool = False) -> Traced:
    total = reduce(Op.SUM, recorder, array, axis, keepdims=keepdims)
    return total * (total.size / np.size(array))


def average(recorder: Recorder, array: Any, axis: Any = None, weights: Any = None) -> Traced:
    if weights is None:
        return mean(recorder, array, axis)
    array, weights = operand(recorder, array), operand(recorder, weights)
    if weights.shape != array.shape:
        weights = np.broadcast_to(np.expand_dims(weights, tuple(range(1, array.ndim - axis % array.ndim))), array.shape)
    return np.sum(array * weights, axis) / np.sum(weights, axis)


def variance(recorder: Recorder, array: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Traced:
    squares = np.sum((array - mean(recorder, array, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    return squares / (np.size(array) / squares.size - ddof)


def norm(recorder: Recorder, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Traced:
    x = operand(recorder, x)
    is_of_matrix = np.size(axis) == 2 or (axis is None and x.ndim == 2)
    if ord in (None, "fro") or (ord == 2 and not is_of_matrix):
        squares = np.sum(x**2, axis, keepdims=keepdims)
        length = np.sqrt(squares)
        if isinstance(length, Scalar):
            length.radicand = squares
        return length
    if is_of_matrix and ord in (1, -1, np.inf, -np.inf):
        rows, columns = (0, 1) if axis is None else axis
        sums = np.sum(abs(x), rows if abs(ord) == 1 else columns, keepdims=True)
        return reduce(Op.MAXIMUM if ord > 0 else Op.MINIMUM, recorder, sums, (rows, columns), keepdims=keepdims)
    if is_of_matrix or ord == 0:
        raise Untraceable(f"There is no rule for the norm with ord={ord!r} here. Write it with sums and np.max.")
    if np.isinf(ord):
        return reduce(Op.MAXIMUM if ord > 0 else Op.MINIMUM, recorder, abs(x), axis, keepdims=keepdims)
    return np.sum(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)


def covariance(
    recorder: Recorder, m: Any, y: Any = None, rowvar: bool = True, bias: bool = False, ddof: Any = None
) -> Any:
    parts = [operand(recorder, each) for each in (m, y) if each is not None]
    rows = np.vstack([part if rowvar else part.T for part in parts])
    rows = rows - rows.mean(axis=1, keepdims=True)
    return np.squeeze(rows @ rows.T / (rows.shape[1] - ((not bias) if ddof is None else ddof)))


def difference(recorder: Recorder, a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    a = operand(recorder, a)
    edge = list(a.shape)
    edge[axis] = 1
    parts = [nodes_of(recorder, part) for part in (prepend, a, append) if part is not None]
    layers = np.concatenate([part if part.ndim else np.broadcast_to(part, edge) for part in parts], axis)
    layers = np.moveaxis(layers, axis, 0)
    for _ in range(n):
        layers = recorder.combination((1.0, layers[1:]), (-1.0, layers[:-1]))
    return traced(recorder, np.moveaxis(layers, 0, axis))


def trapezoid(recorder: Recorder, y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = np.moveaxis(operand(recorder, y), axis, -1)
    if x is not None:
        x = operand(recorder, x)
        dx = np.diff(x if x.ndim == 1 else np.moveaxis(x, axis, -1))
    return np.sum(0.5 * dx * (y[..., 1:] + y[..., :-1]), axis=-1)


def add_at(recorder: Recorder, array: Any, index: Any, values: Any) -> None:
    if not isinstance(array, Traced):
        raise Untraceable("np.add.at needs an array made with np.zeros_like(x, shape=...), not np.zeros.")
    places = np.arange(array.size).reshape(array.shape)[index]
    weights = traced(recorder, np.broadcast_to(nodes_of(recorder, values), places.shape).ravel())
    array += bincount(recorder, places.ravel(), weights, array.size).reshape(array.shape)


def bincount(recorder: Recorder, x: Any, weights: Any = None, minlength: int = 0) -> Traced:
    start = np.append(0, np.cumsum(np.bincount(np.asarray(x), minlength=minlength)))
    return traced(recorder, recorder.sums(start, nodes_of(recorder, weights)[np.argsort(x, kind="stable")]))


for _name, _op, _functions in (
    ("add", Op.SUM, [np.sum]),
    ("multiply", Op.MULTIPLY, [np.prod]),
    ("maximum", Op.MAXIMUM, [np.max, np.amax]),
    ("minimum", Op.MINIMUM, [np.min, np.amin]),
    ("logaddexp", Op.LOGADDEXP, []),
    ("logical_and", Op.AND, [np.all]),
    ("logical_or", Op.OR, [np.any]),
):
    FUNCTIONS.update(dict.fromkeys(_functions, partial(reduce, _op)))
    UFUNCS[f"{_name}.reduce"] = partial(reduce, _op, axis=0)
    UFUNCS[f"{_name}.accumulate"] = partial(accumulate, _op, axis=0)
UFUNCS["add.at"] = add_at
FUNCTIONS.update(
    {
        np.cumsum: partial(accumulate, Op.SUM),
        np.cumprod: partial(accumulate, Op.MULTIPLY),
        np.mean: mean,
        np.average: average,
        np.var: variance,
        np.std: lambda *arguments, **keywords: np.sqrt(variance(*arguments, **keywords)),
        np.linalg.norm: norm,
        np.linalg.vector_norm: lambda recorder, x, axis=None, keepdims=False, ord=2: norm(
            recorder, x.ravel() if axis is None else x, ord, axis, keepdims
        ),
        np.cov: covariance,
        np.ptp: lambda recorder, a, axis=None: np.max(a, axis) - np.min(a, axis),
        np.diff: difference,
        np.trapezoid: trapezoid,
        np.bincount: bincount,
    }
)
