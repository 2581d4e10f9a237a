"""The rules for matrix products. A constant factor becomes the weights of sums, and its zeros are left out."""

import math
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from algencan.callbacks.conversion import is_sparse, real_array
from algencan.expressions.tracing.arrays import FUNCTIONS, UFUNCS, Traced, Untraceable, nodes_of, operand, traced
from algencan.expressions.tracing.recorder import Recorder


def matmul(recorder: Recorder, first: Any, second: Any) -> Any:
    first, second = (each if is_sparse(each) else operand(recorder, each) for each in (first, second))
    if not first.ndim or not second.ndim or first.shape[-1] != second.shape[max(-2, -second.ndim)]:
        raise ValueError(f"matmul: the shapes {first.shape} and {second.shape} don't fit")
    if max(first.ndim, second.ndim) <= 2 and isinstance(first, Traced) != isinstance(second, Traced):
        if isinstance(second, Traced):
            return _constant_times(recorder, first, second)
        return _constant_times(recorder, second.T, first.T).T
    if second.ndim == 1:
        return np.sum(first * second, axis=-1)
    if first.ndim == 1:
        return np.sum(first[:, None] * second, axis=-2)
    return np.sum(first[..., None] * second[..., None, :, :], axis=-2)


def _constant_times(recorder: Recorder, matrix: Any, array: Traced) -> Traced:
    from scipy.sparse import csr_array

    shape = matrix.shape[:-1] + array.shape[1:]
    matrix = csr_array(matrix.reshape(1, -1) if matrix.ndim == 1 else matrix)
    columns = np.atleast_2d(array.nodes.T)
    start = np.append(0, matrix.indptr[1:] + matrix.nnz * np.arange(len(columns))[:, None])
    weights = np.tile(real_array(matrix.data, "a constant"), len(columns))
    sums = recorder.sums(start, columns[:, matrix.indices], weights)
    return traced(recorder, sums.reshape(len(columns), matrix.shape[0]).T.reshape(shape))


def tensordot(recorder: Recorder, a: Any, b: Any, axes: Any = 2) -> Any:
    a, b = operand(recorder, a), operand(recorder, b)
    left, right = (range(-axes, 0), range(axes)) if isinstance(axes, int) else axes
    left, right = normalize_axis_tuple(left, a.ndim), normalize_axis_tuple(right, b.ndim)
    count = len(left)
    a, b = np.moveaxis(a, left, range(a.ndim - count, a.ndim)), np.moveaxis(b, right, range(count))
    outer, inner = a.shape[: a.ndim - count], math.prod(b.shape[:count])
    product = matmul(recorder, a.reshape(math.prod(outer), inner), b.reshape(inner, math.prod(b.shape[count:])))
    return product.reshape(outer + b.shape[count:])


def dot(recorder: Recorder, a: Any, b: Any) -> Any:
    a, b = operand(recorder, a), operand(recorder, b)
    return tensordot(recorder, a, b, (-1, max(-2, -b.ndim))) if a.ndim and b.ndim else a * b


def inner(recorder: Recorder, a: Any, b: Any) -> Any:
    a, b = operand(recorder, a), operand(recorder, b)
    return tensordot(recorder, a, b, (-1, -1)) if a.ndim and b.ndim else a * b


def einsum(recorder: Recorder, subscripts: str, *operands: Any, optimize: Any = None) -> Any:
    """Multiply the operands one by one, adding up each index as soon as no later one needs it."""
    if not isinstance(subscripts, str) or "." in subscripts:
        raise Untraceable("np.einsum can be traced only with a letter for every axis.")
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    letters = sorted(set(inputs) - {","})
    output = output if arrow else "".join(letter for letter in letters if inputs.count(letter) == 1)
    result, labels = 1.0, inputs.split(",")
    for position, (label, value) in enumerate(zip(labels, operands, strict=True)):
        value, own = operand(recorder, value), "".join(letter for letter in letters if letter in label)
        plain = np.einsum(f"{label}->{own}", value.nodes if isinstance(value, Traced) else value)
        plain = np.expand_dims(plain, [axis for axis, letter in enumerate(letters) if letter not in own])
        result = result * (traced(recorder, plain) if isinstance(value, Traced) else plain)
        needed = output + "".join(labels[position + 1 :])
        result = np.sum(result, tuple(axis for axis, each in enumerate(letters) if each not in needed), keepdims=True)
    return traced(recorder, np.einsum(f"{''.join(letters)}->{output}", nodes_of(recorder, result)))


UFUNCS["matmul"] = matmul
UFUNCS["vecdot"] = lambda recorder, a, b, axis=-1: np.sum(np.multiply(a, b), axis)
FUNCTIONS[np.einsum] = einsum
FUNCTIONS.update(
    {
        np.dot: dot,
        np.inner: inner,
        np.vdot: lambda recorder, a, b: matmul(recorder, operand(recorder, a).ravel(), operand(recorder, b).ravel()),
        np.outer: lambda recorder, a, b: operand(recorder, a).reshape(-1, 1) * operand(recorder, b).ravel(),
        np.tensordot: tensordot,
    }
)
