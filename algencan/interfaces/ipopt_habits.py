"""A solve as Ipopt's clients expect it: with acceptable points, an output file, and crossed limits as an ending."""

import copy
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from typing import Any, TypeVar

import numpy as np

from algencan.display.text import printable
from algencan.interfaces.ipopt_options import Settings, verbosity
from algencan.interfaces.outcomes import is_acceptable
from algencan.options import merged
from algencan.problem import Problem
from algencan.record import Record
from algencan.status import Status

Answer = TypeVar("Answer", bound=Record)
Callback = Callable[[Any], Any]

#: Ipopt's defaults for `acceptable_iter` and `file_print_level`.
ACCEPTABLE_ITERATIONS, FILE_PRINT_LEVEL = 15, 5
ACCEPTABLE_MESSAGE = "Acceptable: the point is within acceptable_tol, but does not pass the stopping test."


def solve_problem(
    solve: Callable[..., Answer], problem: Problem, settings: Settings, start: Any = None, callback: Any = None
) -> Answer:
    """`solve` is called as `algencan.solve` is. The problem's limits may cross."""
    if abs(settings.objective_factor) != 1:
        problem = copy.copy(problem)
        problem.objective_scale = abs(settings.objective_factor) * (problem.objective_scale or 1.0)
    if (problem.lower > problem.upper).any() or (problem.constraint_lower > problem.constraint_upper).any():
        return with_habits(lambda _: _crossed_ending(solve, problem, settings), settings)
    return with_habits(lambda shown: solve(problem, start, callback=shown, **settings.options), settings, callback)


def with_habits(solve: Callable[[Any], Answer], settings: Settings, callback: Callback | None = None) -> Answer:
    """`solve` takes the callback to use, or None."""
    if settings.file and settings.options.get("verbose"):
        print(f"Reading options from {printable(settings.file)}")
    if path := settings.ipopt.get("output_file"):  # a bad path should fail before the solve
        open(path, "a" if settings.ipopt.get("file_append") else "w").close()
    watch = _AcceptableStreak(settings, callback)
    result = solve(watch if watch.needed else callback)
    if watch.needed and watch.length >= watch.needed and result.status == Status.STOPPED:
        result.status = Status.STALLED
    if "acceptable_tol" in settings.ipopt and result.status == Status.STALLED and is_acceptable(result, settings):
        result.message = ACCEPTABLE_MESSAGE
        if settings.options.get("verbose"):
            print(ACCEPTABLE_MESSAGE)
    if path:
        with open(path, "a", encoding="utf-8") as file, redirect_stdout(file):
            _replay(result, verbosity(settings.ipopt.get("file_print_level", FILE_PRINT_LEVEL)))
    return result


class _AcceptableStreak:
    """Ends a solve that stays acceptable for long, if the user has said what is acceptable."""

    def __init__(self, settings: Settings, callback: Callback | None) -> None:
        self.settings, self.callback, self.length = settings, callback, 0
        is_asked = "acceptable_tol" in settings.ipopt
        self.needed = settings.ipopt.get("acceptable_iter", ACCEPTABLE_ITERATIONS) if is_asked else 0

    def __call__(self, intermediate_result: Mapping[str, Any]) -> None:
        if self.callback:
            self.callback(intermediate_result)
        holds = not intermediate_result["restoring"] and is_acceptable(intermediate_result, self.settings)
        self.length = self.length + 1 if holds else 0
        if self.length >= self.needed:
            raise StopIteration


def _replay(result: Record, verbose: int) -> None:
    """Print the log from the history, since a solve has one log and the screen may want less of it."""
    from algencan.display.log import Log

    if not verbose:
        return
    if (problem := result._problem) is None:
        return print(result.message)
    log, history = Log(problem, merged(result._options, {"verbose": verbose})), result.history.copy()
    history["objective"] *= -1 if problem.maximize else 1
    for row in history:
        attempt = result.attempts[row["attempt"]] if row["attempt"] >= 0 else ""
        log.row({**dict(zip(row.dtype.names, row, strict=True)), "attempt": attempt})
    log.finish(result)


def _crossed_ending(solve: Callable[..., Answer], problem: Problem, settings: Settings) -> Answer:
    """The start, described by a solve of no iterations between the limits turned round, with the cause."""
    turned = copy.copy(problem)
    turned.lower, turned.upper = _ordered(problem.lower, problem.upper)
    turned.constraint_lower, turned.constraint_upper = _ordered(problem.constraint_lower, problem.constraint_upper)
    result = solve(turned, None, callback=None, max_iterations=0, presolve=False, verbose=0)
    lower, upper = (
        np.append(problem.lower, problem.constraint_lower),
        np.append(problem.upper, problem.constraint_upper),
    )
    first = (crossed := np.flatnonzero(lower > upper))[0]
    name = problem._variable_name(first) if first < problem.n else problem._constraint_name(first - problem.n)
    kind, others = "bound" if first < problem.n else "limit", len(crossed) - 1
    message = f"Infeasible: the lower {kind} of {printable(name)}, {lower[first]}, is above its upper {kind}, "
    message += f"{upper[first]}." + (f" So it is with {others:,} more." if others else "")
    violation = max(float((lower[crossed] - upper[crossed]).max()), result.violation)
    result.update(status=Status.INFEASIBLE, success=False, message=message, violation=violation)
    if settings.options.get("verbose"):
        print(message)
    return result._remember(None, result._options)  # a diagnosis of the turned problem would mislead


def _ordered(lower: Any, upper: Any) -> tuple[Any, Any]:
    return np.minimum(lower, upper), np.maximum(lower, upper)
