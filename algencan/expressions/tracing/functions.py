"""The rules for functions that make, rearrange and choose among arrays."""

from functools import partial
from typing import Any

import numpy as np

from algencan.expressions.graph import Op
from algencan.expressions.tracing.arrays import (
    FUNCTIONS,
    INDEX,
    NUMBER,
    Rule,
    Traced,
    Untraceable,
    nodes_of,
    operand,
    traced,
)
from algencan.expressions.tracing.elementwise import apply, where
from algencan.expressions.tracing.recorder import Recorder


def _wrapped(recorder: Recorder, result: Any) -> Any:
    if isinstance(result, list | tuple):
        return type(result)(traced(recorder, nodes) for nodes in result)
    return traced(recorder, result)


def rearrange(function: Rule, recorder: Recorder, array: Any, *arguments: Any, **keywords: Any) -> Any:
    """A function that only moves the entries of its first argument does the same to their nodes."""
    if any(isinstance(argument, Traced) for argument in (*arguments, *keywords.values())):
        raise Untraceable(INDEX)
    return _wrapped(recorder, function(nodes_of(recorder, array), *arguments, **keywords))


def rearrange_each(function: Rule, recorder: Recorder, *arrays: Any, **keywords: Any) -> Any:
    return _wrapped(recorder, function(*(nodes_of(recorder, array) for array in arrays), **keywords))


def rearrange_with_zeros(function: Rule, recorder: Recorder, array: Any, *arguments: Any, **keywords: Any) -> Any:
    zero = recorder.constants(0.0)
    return traced(recorder, function(nodes_of(recorder, array) - zero, *arguments, **keywords) + zero)


def join(function: Rule, recorder: Recorder, arrays: Any, *arguments: Any, **keywords: Any) -> Any:
    return traced(recorder, function([nodes_of(recorder, array) for array in arrays], *arguments, **keywords))


def block(recorder: Recorder, arrays: Any) -> Traced:
    def lifted(item: Any) -> Any:
        return [lifted(each) for each in item] if isinstance(item, list) else nodes_of(recorder, item)

    return traced(recorder, np.block(lifted(arrays)))


def append(recorder: Recorder, arr: Any, values: Any, axis: int | None = None) -> Traced:
    return traced(recorder, np.append(nodes_of(recorder, arr), nodes_of(recorder, values), axis))


def insert(recorder: Recorder, arr: Any, obj: Any, values: Any, axis: int | None = None) -> Traced:
    return traced(recorder, np.insert(nodes_of(recorder, arr), obj, nodes_of(recorder, values), axis))


def pad(recorder: Recorder, array: Any, pad_width: Any, mode: str = "constant", constant_values: Any = 0) -> Traced:
    if mode not in ("constant", "edge", "reflect", "symmetric", "wrap"):
        raise Untraceable(f"There is no rule for np.pad with mode={mode!r}. Use np.concatenate.")
    fill: Any = {"constant_values": nodes_of(recorder, constant_values)} if mode == "constant" else {}
    return traced(recorder, np.pad(nodes_of(recorder, array), pad_width, mode, **fill))  # type: ignore[call-overload]


def fill_diagonal(recorder: Recorder, a: Any, val: Any, wrap: bool = False) -> None:
    if not isinstance(a, Traced):
        raise Untraceable(NUMBER)
    np.fill_diagonal(a.nodes, nodes_of(recorder, val), wrap)


def full(recorder: Recorder, shape: Any, fill_value: Any, *_: Any, **__: Any) -> Traced:
    return traced(recorder, np.full(shape, nodes_of(recorder, fill_value)))


def full_like(recorder: Recorder, a: Any, fill_value: Any, *_: Any, shape: Any = None, **__: Any) -> Traced:
    return full(recorder, np.shape(a) if shape is None else shape, fill_value)


def filled(rule: Rule, value: float) -> Rule:
    return lambda recorder, first, *arguments, **keywords: rule(recorder, first, value, *arguments, **keywords)


def choose(recorder: Recorder, condition: Any, *branches: Any) -> Traced:
    if not branches:
        raise Untraceable(INDEX)
    return where(recorder, condition, *branches)


def select(recorder: Recorder, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        default = where(recorder, condition, choice, default)
    return default


def clip(recorder: Recorder, a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for op, limit in (Op.MAXIMUM, a_min), (Op.MAXIMUM, min), (Op.MINIMUM, a_max), (Op.MINIMUM, max):
        a = a if limit is None else apply(op, recorder, a, limit)
    return a


def interpolate(recorder: Recorder, x: Any, xp: Any, fp: Any) -> Any:
    x, xp, fp = (operand(recorder, each) for each in (x, xp, fp))
    if isinstance(x, Traced) or isinstance(xp, Traced):
        # A sum of ramps, of which just one has a slope at a knot.
        x, widths = x[..., None], np.diff(xp)
        ramps = np.where(x < xp[:-1], 0, np.where(x < xp[1:], (x - xp[:-1]) / widths, 1))
        return fp[0] + np.sum(ramps * np.diff(fp), axis=-1)
    place = np.interp(x, xp, np.arange(len(xp)))
    left = np.minimum(place.astype(int), len(xp) - 2)
    return (1 - (place - left)) * fp[left] + (place - left) * fp[left + 1]


def polyval(recorder: Recorder, p: Any, x: Any) -> Any:
    x, value = operand(recorder, x), np.zeros(np.shape(x))
    for coefficient in operand(recorder, p):
        value = value * x + coefficient
    return value


for _rule, _functions in (
    (rearrange, (np.reshape, np.ravel, np.transpose, np.swapaxes, np.moveaxis, np.squeeze, np.expand_dims, np.copy)),
    (rearrange, (np.flip, np.fliplr, np.flipud, np.roll, np.rot90, np.tile, np.repeat, np.broadcast_to, np.diagonal)),
    (rearrange, (np.take, np.take_along_axis, np.delete, np.split, np.array_split, np.hsplit, np.vsplit, np.real)),
    (rearrange, (np.array, np.asarray, np.lib.stride_tricks.sliding_window_view)),
    (rearrange_each, (np.atleast_1d, np.atleast_2d, np.atleast_3d, np.broadcast_arrays, np.meshgrid)),
    (rearrange_with_zeros, (np.diag, np.diagflat, np.tril, np.triu)),
    (join, (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack)),
):
    FUNCTIONS.update({function: partial(_rule, function) for function in _functions})
FUNCTIONS.update(
    {
        np.shape: lambda recorder, a: a.shape,
        np.ndim: lambda recorder, a: a.ndim,
        np.size: lambda recorder, a, axis=None: np.size(a.nodes, axis),
        np.iscomplexobj: lambda recorder, x: False,
        np.result_type: lambda recorder, *arrays: Traced.dtype,
        np.trace: lambda recorder, a, *arguments, **keywords: np.sum(a.diagonal(*arguments, **keywords), axis=-1),
        np.block: block,
        np.append: append,
        np.insert: insert,
        np.pad: pad,
        np.fill_diagonal: fill_diagonal,
        np.copyto: lambda recorder, dst, src: dst.__setitem__(..., src),
        np.full: full,
        np.zeros: filled(full, 0.0),
        np.ones: filled(full, 1.0),
        np.empty: filled(full, np.nan),
        np.full_like: full_like,
        np.zeros_like: filled(full_like, 0.0),
        np.ones_like: filled(full_like, 1.0),
        np.empty_like: filled(full_like, np.nan),
        np.where: choose,
        np.select: select,
        np.clip: clip,
        np.interp: interpolate,
        np.polyval: polyval,
    }
)
