"""`solve` and `Solver`, which check their arguments and hand them to a `Session`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from algencan.method.session import Session
from algencan.method.toolbox import Toolbox
from algencan.options import Options, merged
from algencan.problem import Problem
from algencan.result import Result
from algencan.validation import validate

if TYPE_CHECKING:
    from algencan.report.log import Log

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
        self._toolbox: Toolbox | None = None
        #: Called ten times a second during a solve. It may raise, to stop a thread that no signal reaches.
        self._heartbeat: Callable[[], None] | None = None

    def solve(
        self,
        start: Result | ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        constraint_lower: ArrayLike | None = None,
        constraint_upper: ArrayLike | None = None,
        callback: Callback | None = None,
        **changes: Any,
    ) -> Result:
        """As `algencan.solve`. New limits and options hold for this solve alone."""
        problem, options = self.problem, merged(self.options, changes)
        if not (lower is None and upper is None and constraint_lower is None and constraint_upper is None):
            problem = problem.replace(
                lower=lower, upper=upper, constraint_lower=constraint_lower, constraint_upper=constraint_upper
            )
        validate(problem)
        if not (callback is None or callable(callback)):
            raise TypeError(f"callback must be a function, not {type(callback).__name__}")
        if options.check_derivatives:
            _check_derivatives(problem)
        # Taken out while in use, so that a solve inside a callback gets workspaces of its own.
        toolbox, self._toolbox = self._toolbox, None
        session = Session(problem, options, callback, _log(problem, options) if options.verbose else None, toolbox)
        result = session.solve(start, self._heartbeat)
        self._toolbox = session.toolbox
        return result


def _check_derivatives(problem: Problem) -> None:
    from algencan.callbacks.checking import check_derivatives

    report = check_derivatives(problem)
    if not report.ok:
        raise ValueError(str(report))


def _log(problem: Problem, options: Options) -> "Log":
    from algencan.report.log import Log

    return Log(problem, options)
