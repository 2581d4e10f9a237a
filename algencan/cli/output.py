"""A result as JSON, and as a table of values."""

import json
import math
from typing import Any

import numpy as np

from algencan.display.text import printable, table
from algencan.problem import Problem
from algencan.record import Record


def as_json(problem: Problem, result: Record) -> str:
    names = {"variable_names": problem.variable_names, "constraint_names": problem.constraint_names}
    fields = {name: _plain(value) for name, value in result.items()} | {"status_name": result.status.name}
    return json.dumps(fields | {key: None if own is None else list(own) for key, own in names.items()}, allow_nan=False)


def as_table(problem: Problem, result: Record) -> str:
    parts = (
        ("variable", problem._variable_name, result.x, problem.lower, problem.upper, result.bound_multipliers),
        ("constraint", problem._constraint_name, result.constraints, problem.constraint_lower, problem.constraint_upper,
         result.multipliers),
    )  # fmt: skip
    rows = []
    for title, name_of, *columns in parts:
        if len(columns[0]):
            rows += [[""] * 5, [title, "value", "lower", "upper", "multiplier"]]
        for index, numbers in enumerate(zip(*columns, strict=True)):
            rows.append([printable(name_of(index)), *(f"{number + 0.0:.10g}" for number in numbers)])
    return "\n".join(table(rows))


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN or infinity, so they become null. A structured array becomes its columns."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {name: _plain(value[name]) for name in value.dtype.names}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
