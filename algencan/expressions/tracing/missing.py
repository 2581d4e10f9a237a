"""The rules for functions that skip NaN. A trace can skip those that come from the data, since they stay in place."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from algencan.expressions.tracing.arrays import FUNCTIONS, nodes_of, traced
from algencan.expressions.tracing.places import users_line
from algencan.expressions.tracing.recorder import Recorder


def skipping(
    function: Callable[..., Any], recorder: Recorder, a: Any, axis: int | None = None, *more: Any, **keywords: Any
) -> Any:
    """Reduce the entries that are not NaN."""
    nodes = nodes_of(recorder, a)
    is_present = ~recorder.is_missing(nodes)
    recorder.skips.append((nodes[is_present], users_line()))
    if is_present.all():
        return function(traced(recorder, nodes), *more, axis=axis, **keywords)
    lines, is_present = (
        each.reshape(-1) if axis is None else np.moveaxis(each, axis, -1) for each in (nodes, is_present)
    )
    results = []
    for index in np.ndindex(lines.shape[:-1]):
        line = traced(recorder, lines[index][is_present[index]])
        is_defined = line.size or function in (np.sum, np.prod)
        results.append(nodes_of(recorder, function(line, *more, **keywords) if is_defined else np.nan))
    return traced(recorder, np.reshape(results, lines.shape[:-1]))


for _name in "sum", "prod", "mean", "var", "std", "max", "min", "median":
    FUNCTIONS[getattr(np, f"nan{_name}")] = partial(skipping, getattr(np, _name))
