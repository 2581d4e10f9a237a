"""Why a problem can't be evaluated at its start: the function, the operation and the point."""

import traceback
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from algencan.callbacks.model import Callbacks
from algencan.display.text import listed, printable
from algencan.errors import EvaluationError
from algencan.problem import Problem
from algencan.report.point import Point, Vector

SHOWN = 6


def describe_failure(problem: Problem, x: Vector) -> list[str]:
    point = Point(problem, x)
    if point.is_finite:
        return ["The functions can be evaluated at this point now, so they depend on something other than x."]
    culprit, variables = _first_culprit(point)
    values = (f"{printable(problem._variable_name(j))} = {point.x[j]:.8g}" for j in variables[:SHOWN])
    return [
        culprit,
        *(f"The cause: {printable(cause)}" for cause in islice(_causes(problem, point.x), 1)),
        f"The point: {listed(values, len(variables))}.",
        "Points near it failed too. Start where the functions are defined, and add bounds that keep x there.",
    ]


def _first_culprit(point: Point) -> tuple[str, list[int]]:
    """A sentence on the first value or derivative that is not finite, and the variables that it may depend on."""
    problem, jacobian = point.problem, point.jacobian
    values = np.append(-point.objective if problem.maximize else point.objective, point.constraints)
    if len(rows := np.flatnonzero(~np.isfinite(values))):
        row, others = int(rows[0]), f", and {len(rows) - 1:,} more are not finite" * (len(rows) > 1)
        if row == 0:
            slopes, columns = point.gradient, np.arange(problem.n)
        else:
            own = slice(*jacobian.indptr[row - 1 : row + 1])
            slopes, columns = jacobian.data[own], jacobian.indices[own]
        suspects = columns[np.argsort(np.isfinite(slopes), kind="stable")].tolist() or list(range(problem.n))
        return f"The function: {_function(problem, row)} is {values[row]}{others}.", suspects
    if len(columns := np.flatnonzero(~np.isfinite(point.gradient))):
        row, column = 0, int(columns[0])
    else:
        entry = int(np.isfinite(jacobian.data).argmin())
        row, column = int(np.searchsorted(jacobian.indptr, entry, "right")), int(jacobian.indices[entry])
    variable = printable(problem._variable_name(column))
    return f"The function: {_function(problem, row)} has no finite derivative by {variable}.", [column]


def _function(problem: Problem, row: int) -> str:
    return f"constraint {printable(problem._constraint_name(row - 1))}" if row else "the objective"


def _causes(problem: Problem, x: Vector) -> Iterator[str]:
    functions = problem._functions
    if not isinstance(functions, Callbacks):
        if (located := functions.locate_failure(x, problem.parameters)) is not None:  # type: ignore[attr-defined]
            yield located[1]
        return
    callbacks = [each.value for each in functions.functions] + [each.derivative for each in functions.functions]
    for callback in filter(callable, callbacks):
        try:
            with np.errstate(divide="raise", over="raise", invalid="raise"):
                callback(x.copy())
        except (FloatingPointError, EvaluationError) as error:
            yield f"{str(error) or type(error).__name__}{_place(error)}"


def _place(error: Exception) -> str:
    """The user's own last line in the traceback."""
    libraries = Path(__file__).parents[1], Path(np.__file__).parent
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not any(map(Path(frame.filename).is_relative_to, libraries)):
            return f", in {Path(frame.filename).name}, line {frame.lineno}" + f": {frame.line}" * bool(frame.line)
    return ""
