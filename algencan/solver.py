"""`solve` and `Solver`, which check their arguments and hand them to a `Driver`."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from algencan.driver import Driver
from algencan.options import Options, merged
from algencan.problem import Problem
from algencan.result import Result

Callback = Callable[[OptimizeResult], Any]


def solve(
    problem: Problem,
    start: Result | ArrayLike | None = None,
    *,
    callback: Callback | None = None,
    options: Options | None = None,
    **changes: Any,
) -> Result:
    """Solve a problem from its own starting point, from another point, or warm from an earlier `Result`.

    `callback` gets an `OptimizeResult` after each inner iteration, and ends the solve by raising `StopIteration`.
    Options are given by name, as an `Options`, or both. On Ctrl-C, the `KeyboardInterrupt` has the best point so far
    as its `result`.
    """
    return Solver(problem, options=options, **changes).solve(start, callback=callback)


class Solver:
    """Solves one problem again and again, keeping its analysis and workspaces. Use it from one thread at a time."""

    def __init__(self, problem: Problem, *, options: Options | None = None, **changes: Any) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be an algencan.Problem, not {type(problem).__name__}; read_nl reads a file")
        self.problem, self.options = problem, merged(options, changes)
        self._driver = Driver()

    def solve(
        self,
        start: Result | ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        constraint_lower: ArrayLike | None = None,
        constraint_upper: ArrayLike | None = None,
        parameters: ArrayLike | None = None,
        callback: Callback | None = None,
        **changes: Any,
    ) -> Result:
        """As `algencan.solve`. New limits, parameters and options hold for this solve alone."""
        problem, options = self.problem, merged(self.options, changes)
        if not (lower is None and upper is None and constraint_lower is None and constraint_upper is None):
            problem = problem.replace(
                lower=lower, upper=upper, constraint_lower=constraint_lower, constraint_upper=constraint_upper
            )
        if parameters is not None:
            problem = problem._at(parameters)
        if not (callback is None or callable(callback)):
            raise TypeError(f"callback must be a function, not {type(callback).__name__}")
        shown = None if callback is None else lambda fields: callback(OptimizeResult(fields))
        try:
            return Result(self._driver.solve(problem, options, start, shown))._remember(problem, options)
        except KeyboardInterrupt as interrupt:
            if hasattr(interrupt, "result"):
                interrupt.result = Result(interrupt.result)._remember(problem, options)
            raise
