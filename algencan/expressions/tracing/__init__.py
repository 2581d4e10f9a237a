"""Runs plain NumPy functions once on symbolic arrays, and compiles what they did into a tape."""

from contextlib import suppress
from typing import Any

import numpy as np

from algencan.callbacks.box import Box, irregular
from algencan.callbacks.conversion import Vector
from algencan.callbacks.description import Function
from algencan.callbacks.evaluator import Evaluator
from algencan.callbacks.model import Callbacks
from algencan.callbacks.parameters import BoundCallbacks
from algencan.expressions.graph import Nodes
from algencan.expressions.tape import Tape, TapeModel
from algencan.expressions.tracing import rules as rules
from algencan.expressions.tracing.arrays import BRANCH, NUMBER, OBJECTS, Untraceable, no_rule, nodes_of, traced
from algencan.expressions.tracing.diversion import diverted
from algencan.expressions.tracing.places import library_function, users_line
from algencan.expressions.tracing.recorder import Recorder

_FALLBACK = 'Without derivatives="trace", the function is called as it is.'


class TraceError(TypeError):
    """A function does something that can't be recorded."""


def trace(callbacks: Callbacks, box: Box, maximize: bool) -> Tape:
    """Return the tape of the functions, checked against real calls. Derivatives that were given are not needed."""
    evaluators, points = callbacks.new_evaluators(box), (box.start, box.generic_point(0.1))
    is_bound = isinstance(callbacks, BoundCallbacks)
    given, parameters = (
        (callbacks.unbound, callbacks.parameters) if isinstance(callbacks, BoundCallbacks) else (callbacks, np.zeros(0))
    )
    with np.errstate(all="ignore"):
        # The real calls come first, so that the function's own errors come back as they are.
        samples = [(points[0], _real_values(evaluators, points[0]))]
        with suppress(np.linalg.LinAlgError):  # a matrix need not be definite at a point that we chose
            samples.append((points[1], _real_values(evaluators, points[1])))
        recorder = Recorder(box.n, len(parameters))
        inputs = [recorder.variables, recorder.parameters] if is_bound else [recorder.variables]
        with diverted():
            rows = np.concatenate([_record(function, recorder, inputs) for function in given.functions])
        tape = recorder.compile(int(recorder.combination((-1, rows[0])) if maximize else rows[0]), rows[1:])
        _check(tape, recorder, parameters, evaluators, samples, -1 if maximize else 1)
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
    if recorder.is_condition(rows).any():
        raise TraceError(
            f"{function.label} returns True or False, which has no slope to follow. Return a number: for a <= b write "
            "b - a in an 'ineq' dictionary, for a == b write a - b in an 'eq' one, or give a with its limits"
        )
    return rows.copy()  # the function may reuse its array


def _explanation(label: str, error: BaseException) -> str:
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, Untraceable):  # NumPy wraps some errors in its own
        cause = cause.__cause__ or cause.__context__
    if (cause is None or str(cause) in (BRANCH, NUMBER)) and (name := library_function(error)):
        cause = no_rule(name)
    raised = f"On symbolic arrays it raises {type(error).__name__}: {error}\nUse plain NumPy operations there."
    return f"{label} can't be traced{users_line(error)}{cause or f'{raised} {OBJECTS}'}\n{_FALLBACK}"


def _why_different(label: str, found: float, expected: float, recorder: Recorder, z: Vector) -> str:
    """`z` holds the variables and the parameters."""
    x, parameters = np.split(z, [recorder.n])
    for nodes, line in recorder.skips if np.isnan(found) else ():
        tape = recorder.compile(None, nodes)
        if np.isnan(TapeModel(tape, parameters).values_at(x)[1]).any():
            _, operation = tape.locate_failure(x, parameters) or (None, "an operation")
            return (
                f"{label} can't be traced{line}This skips a NaN that comes from {operation}, but which entries count "
                "can't depend on x. Give them a value with np.where, or bound x so that none is NaN."
            )
    mismatch = f"the trace of {label} gives {found:.12g} where a real call gives {expected:.12g}."
    if np.isnan(found):
        return (
            f"{mismatch} A real call skips or replaces a NaN, or has a singular matrix. Drop NaN from the data first."
        )
    return f"{mismatch} It must depend on x alone, and must not write symbolic values into arrays of numbers."


def _check(
    tape: Tape,
    recorder: Recorder,
    parameters: Vector,
    evaluators: list[Evaluator],
    samples: list[tuple[Vector, Vector]],
    sign: int,
) -> None:
    model, box = TapeModel(tape, parameters), evaluators[0].box
    tolerance = max(1e-7, 1e3 * max(evaluator.value_error for evaluator in evaluators))
    sizes = np.max([np.where(np.isfinite(values), np.abs(values), 0.0) for _, values in samples], axis=0)
    for x, values in samples:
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
            cause = _why_different(label, found[row], values[row], recorder, np.append(x, parameters))
            raise TraceError(f"{cause}\n{_FALLBACK}")


def _real_values(evaluators: list[Evaluator], x: Vector) -> Vector:
    return np.concatenate([evaluator.values(x) for evaluator in evaluators])
