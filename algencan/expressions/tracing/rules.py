"""Importing this registers all rules."""

from functools import partial
from typing import Any

import numpy as np

from algencan.expressions.tracing import (  # noqa: F401
    distributions,
    functions,
    matrices,
    missing,
    ordering,
    products,
    reductions,
    special,
    tables,
)
from algencan.expressions.tracing.arrays import FUNCTIONS, operand
from algencan.expressions.tracing.diversion import DIVERSIONS
from algencan.expressions.tracing.recorder import Recorder

#: NumPy's own code for these fails on a list or on an array from np.array, for which it doesn't ask us.
NEED_HELP = {
    "numpy": "max amax min amin ptp clip sort partition median quantile percentile interp cov",
    "numpy.linalg": "norm solve inv det slogdet cholesky matrix_power",
}


def _on_objects(function: Any, recorder: Recorder, first: Any, *arguments: Any, **keywords: Any) -> Any:
    if isinstance(first, recorder.tables) and function in (np.max, np.amax, np.min, np.amin, np.clip):
        return NotImplemented  # NumPy calls the table's own method
    return FUNCTIONS[function](recorder, operand(recorder, first), *arguments, **keywords)


def _extremum(
    function: Any, recorder: Recorder, a: Any, axis: Any = None, out: Any = None, keepdims: bool = False
) -> Any:
    return FUNCTIONS[function](recorder, a, axis, keepdims=keepdims)


for _module in np, np.linalg:
    DIVERSIONS[_module.__name__] = {
        f"{name}.__wrapped__": partial(_on_objects, getattr(_module, name))
        for name in NEED_HELP[_module.__name__].split()
    }
# What an array's methods `max` and `min` call.
DIVERSIONS["numpy._core._methods"] = {"_amax": partial(_extremum, np.max), "_amin": partial(_extremum, np.min)}
