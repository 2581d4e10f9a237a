"""The rules for pandas. A table holds symbolic numbers as objects, so labels, indexing and arithmetic are its own."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from algencan.expressions.tracing.arrays import INDEX, UFUNCS, Traced, Untraceable, objects_of, operand, traced
from algencan.expressions.tracing.diversion import DIVERSIONS
from algencan.expressions.tracing.missing import skipping
from algencan.expressions.tracing.recorder import Recorder

REDUCTIONS = "sum", "prod", "mean", "var", "std", "max", "min", "median"
ABOUT_GAPS = "isna", "notna", "dropna", "fillna", "ffill", "bfill", "count"
COMPARISONS = {
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
    "eq": "equal",
    "ne": "not_equal",
}


def _labelled(result: Any, *axes: Any) -> Any:
    """A table with these labels, in which what is missing is a plain NaN, as pandas knows it."""
    if not axes:
        return result
    values = result
    if isinstance(result, Traced):
        values = objects_of(result)
        values[result.recorder.is_missing(result.nodes)] = np.nan
    pandas = sys.modules["pandas"]
    return (pandas.Series if len(axes) == 1 else pandas.DataFrame)(values, *axes)


def _axis(axis: Any) -> int | None:
    return {"index": 0, "rows": 0, "columns": 1}.get(axis, axis)


def ufunc(recorder: Recorder, name: str, *inputs: Any) -> Any:
    """Apply a ufunc to tables and other operands."""
    if name == "matmul":
        return dot(recorder, *inputs)
    if len(inputs) == 2 and all(isinstance(each, recorder.tables) for each in inputs):
        inputs = inputs[0].align(inputs[1])
    result = UFUNCS[name](recorder, *(operand(recorder, each) for each in inputs))
    if name in COMPARISONS.values():  # a condition stays an array, since np.where can't be traced on tables
        return result
    return _labelled(result, *next(each for each in inputs if isinstance(each, recorder.tables)).axes)


def _array_ufunc(recorder: Recorder, _: Any, function: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
    is_plain = method == "__call__" and not keywords and function.__name__ in UFUNCS
    return ufunc(recorder, function.__name__, *inputs) if is_plain else NotImplemented


def dot(recorder: Recorder, first: Any, other: Any) -> Any:
    left, right = (each.axes if isinstance(each, recorder.tables) else None for each in (first, other))
    if left and right:
        other = other.reindex(left[-1])
    result = operand(recorder, first) @ operand(recorder, other)
    axes = [*(left or [None] * np.ndim(first))[:-1], *(right or [None] * np.ndim(other))[1:]]
    return _labelled(result, *axes) if any(axis is not None for axis in axes) else result


def reduce(
    function: Callable[..., Any], recorder: Recorder, table: Any, axis: Any = 0, skipna: bool = True, **keywords: Any
) -> Any:
    values, axis = operand(recorder, table), _axis(axis)
    more = {"ddof": keywords.get("ddof", 1)} if function in (np.var, np.std) else {}
    result = skipping(function, recorder, values, axis, **more) if skipna else function(values, axis, **more)
    return _labelled(result, *(labels for index, labels in enumerate(table.axes) if axis not in (None, index)))


def quantile(recorder: Recorder, table: Any, q: float = 0.5, axis: Any = 0, interpolation: Any = "linear") -> Any:
    if np.ndim(q):
        raise Untraceable("A table's quantiles can be traced only one at a time.")
    return reduce(lambda a, axis=None: np.quantile(a, q, axis, method=interpolation), recorder, table, axis)


def accumulate(function: np.ufunc, neutral: float, recorder: Recorder, table: Any, axis: Any = 0, **_: Any) -> Any:
    values = operand(recorder, table)
    is_missing = recorder.is_missing(values.nodes)
    totals = function.accumulate(np.where(is_missing, neutral, values), axis=_axis(axis) or 0)
    return _labelled(np.where(is_missing, np.nan, totals), *table.axes)


def clip(recorder: Recorder, table: Any, lower: Any = None, upper: Any = None, **_: Any) -> Any:
    return _labelled(np.clip(operand(recorder, table), lower, upper), *table.axes)


def choose(keep: bool, recorder: Recorder, table: Any, cond: Any, other: Any = np.nan) -> Any:
    if isinstance(operand(recorder, cond), Traced) and isinstance(other, float) and np.isnan(other):
        raise Untraceable(f"{INDEX} Give the value that the other entries take.")
    branches = (table, other) if keep else (other, table)
    return _labelled(np.where(*(operand(recorder, each) for each in (cond, *branches))), *table.axes)


def covariance(correlation: bool, recorder: Recorder, series: Any, other: Any, ddof: int = 1) -> Any:
    first, second = series + 0 * other, other + 0 * series  # aligned, and missing where either is
    products = (first - first.mean()) * (second - second.mean())
    value = products.sum() / (products.count() - ddof)
    return value / (first.std() * second.std()) if correlation else value


def extremes(sign: int, recorder: Recorder, series: Any, n: int = 5, **_: Any) -> Any:
    """Which labels these have depends on x, so they are an array."""
    nodes = operand(recorder, series).nodes
    return np.sort(traced(recorder, nodes[~recorder.is_missing(nodes)]))[::sign][:n]


def _with_plain_gaps(name: str, recorder: Recorder, table: Any, *arguments: Any, **keywords: Any) -> Any:
    """Arithmetic on objects hides a NaN in a symbolic number, where pandas doesn't look."""
    values = operand(recorder, table)
    if not isinstance(values, Traced):
        return NotImplemented
    gaps = np.asarray(table, object)[recorder.is_missing(values.nodes)]
    if not any(isinstance(gap, Traced) for gap in gaps):
        return NotImplemented
    return getattr(_labelled(values, *table.axes), name)(*arguments, **keywords)


def _as_array(recorder: Recorder, table: Any, *_: Any, **__: Any) -> Any:
    """The user gets a symbolic array, on which more can be traced than on the objects that pandas itself needs."""
    caller = sys._getframe(3).f_globals.get("__name__", "")  # past the dispatch and its stub
    return NotImplemented if caller.startswith("pandas.") else operand(recorder, table)


def _subscript(recorder: Recorder, table: Any, key: Any) -> Any:
    if isinstance(key, Traced):
        raise Untraceable(INDEX)
    return NotImplemented


def _as_type(recorder: Recorder, table: Any, dtype: Any = None, *_: Any, **__: Any) -> Any:
    return table.copy() if dtype in (float, "float", "float64", np.float64) else NotImplemented


METHODS: dict[str, Callable[..., Any]] = {
    **{name: partial(reduce, getattr(np, name)) for name in REDUCTIONS},
    **{name: partial(_with_plain_gaps, name) for name in ABOUT_GAPS},
    **{
        f"__{short}__": lambda recorder, table, other, name=name: ufunc(recorder, name, table, other)
        for short, name in COMPARISONS.items()
    },
    "cumsum": partial(accumulate, np.add, 0.0),
    "cumprod": partial(accumulate, np.multiply, 1.0),
    "cummax": partial(accumulate, np.maximum, -np.inf),
    "cummin": partial(accumulate, np.minimum, np.inf),
    "quantile": quantile,
    "dot": dot,
    "clip": clip,
    "where": partial(choose, True),
    "mask": partial(choose, False),
    "astype": _as_type,
    "to_numpy": _as_array,
    "values.fget": _as_array,
    "__getitem__": _subscript,
    "__array_ufunc__": _array_ufunc,
}
UFUNCS["tables"] = ufunc
DIVERSIONS["pandas"] = {
    **{f"{kind}.{name}": rule for kind in ("Series", "DataFrame") for name, rule in METHODS.items()},
    "Series.cov": partial(covariance, False),
    "Series.corr": partial(covariance, True),
    "Series.nlargest": partial(extremes, -1),
    "Series.nsmallest": partial(extremes, 1),
}
