"""Runs plain NumPy functions once on symbolic arrays, and compiles what they did into a tape."""

import traceback
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from algencan.callbacks.box import Box, irregular
from algencan.callbacks.conversion import Vector
from algencan.callbacks.description import Function
from algencan.callbacks.evaluator import Evaluator
from algencan.callbacks.model import Callbacks
from algencan.callbacks.parameters import BoundCallbacks
from algencan.expressions.graph import Nodes
from algencan.expressions.tape import Tape, TapeModel
from algencan.expressions.tracing import functions as functions  # registers the rules
from algencan.expressions.tracing.arrays import Untraceable, nodes_of, traced
from algencan.expressions.tracing.recorder import Recorder

_LIBRARIES = tuple(Path(file).parent for file in (Path(__file__).parents[1], np.__file__, scipy.__file__))
_FALLBACK = 'Without derivatives="trace", the function is called as it is.'


class TraceError(TypeError):
    """A function does something that can't be recorded."""


def trace(callbacks: Callbacks, box: Box, maximize: bool) -> Tape:
    """Return the tape of the functions, checked against real calls. Derivatives that were given are not needed."""
    evaluators, points = callbacks.new_evaluators(box), (box.start, box.generic_point(0.1))
    with np.errstate(all="ignore"):
        # The real calls come first, so that the function's own errors come back as they are.
        expected = [_real_values(evaluators, x) for x in points]
        given = callbacks.unbound if isinstance(callbacks, BoundCallbacks) else callbacks
        parameters = callbacks.parameters if isinstance(callbacks, BoundCallbacks) else None
        recorder = Recorder(box.n, 0 if parameters is None else len(parameters))
        inputs = [recorder.variables] if parameters is None else [recorder.variables, recorder.parameters]
        rows = np.concatenate([_record(function, recorder, inputs) for function in given.functions])
        tape = recorder.compile(int(recorder.combination((-1, rows[0])) if maximize else rows[0]), rows[1:])
        _check(TapeModel(tape, parameters), evaluators, points, expected, -1 if maximize else 1)
    return tape


def _record(function: Function, recorder: Recorder, inputs: list[Nodes]) -> Nodes:
    if function.constant is not None:
        assert function.declared is not None
        return recorder.sums(function.declared.start, function.declared.columns, function.constant)
    try:
        arguments: list[Any] = [traced(recorder, nodes.copy()) for nodes in inputs]
        value = function.value(*arguments)
        rows = nodes_of(recorder, value[0] if function.derivative is True else value).ravel()
    except MemoryError:
        raise
    except Exception as error:
        raise TraceError(_explanation(function.label, error)) from error
    if len(rows) != function.size:
        raise TraceError(f"{function.label} gave {len(rows)} values when traced, but {function.size} when called")
    return rows.copy()  # the function may reuse its array


def _explanation(label: str, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not any(map(Path(frame.filename).is_relative_to, _LIBRARIES))]
    place = "".join(f' at line {f.lineno} of "{f.filename}":\n    {f.line}\n' for f in own[-1:]) or ": "
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, Untraceable):  # NumPy wraps some errors in its own
        cause = cause.__cause__ or cause.__context__
    reason = cause or f"On symbolic arrays it raises {type(error).__name__}: {error}\nUse plain NumPy operations there."
    return f"{label} can't be traced{place}{reason}\n{_FALLBACK}"


def _check(
    model: TapeModel, evaluators: list[Evaluator], points: tuple[Vector, ...], expected: list[Vector], sign: int
) -> None:
    box = evaluators[0].box
    tolerance = max(1e-7, 1e3 * max(evaluator.value_error for evaluator in evaluators))
    sizes = np.max([np.where(np.isfinite(values), np.abs(values), 0.0) for values in expected], axis=0)
    for x, values in zip(points, expected, strict=True):
        objective, constraints = model.values_at(x)
        found = np.append(sign * objective, constraints)
        excess = np.where(np.isfinite(values), np.abs(found - values), 0.0) - tolerance * sizes - 1e-13
        if (excess <= 0).all():
            continue
        # Sums are recorded in another order, so where terms cancel, the two may differ by the function's own noise.
        nearby = [
            _real_values(evaluators, box.moved(x, step * box.sizes * irregular(box.n))) for step in (1e-12, 1e-10)
        ]
        noise = np.minimum(100 * np.abs(np.nan_to_num(nearby - values)).max(axis=0), 1e-3 * sizes)
        for row in np.flatnonzero(~(excess <= noise))[:1]:
            ends = np.cumsum([evaluator.size for evaluator in evaluators])
            label = evaluators[int(ends.searchsorted(row, side="right"))].function.label
            raise TraceError(
                f"the trace of {label} gives {found[row]:.12g} where a real call gives {values[row]:.12g}. It must "
                f"depend on x alone, and must not write symbolic values into arrays of numbers.\n{_FALLBACK}"
            )


def _real_values(evaluators: list[Evaluator], x: Vector) -> Vector:
    return np.concatenate([evaluator.values(x) for evaluator in evaluators])
