"""A whole solve, from a user's problem to plain data: the checks, the log and the callback, around its engines."""

from collections.abc import Callable, Mapping
from typing import Any

from algencan.callbacks.conversion import Vector
from algencan.errors import CallbackStopped
from algencan.method.engine import Engine
from algencan.options import Options
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.kinks.solver import KinkSolver
from algencan.reformulations.series import Series, Start
from algencan.validation import validate

Callback = Callable[[dict[str, Any]], Any]

SHOWN_TO_CALLBACKS = "violation", "optimality", "complementarity", "penalty", "barrier", "length", "shift", "restoring"


def solve(problem: Problem, start: Start = None, **options: Any) -> Record:
    return Driver().solve(problem, Options(**options), start)


class Driver:
    """Solves problems that share their functions, and keeps the analysis from one solve to the next."""

    def __init__(self) -> None:
        self._solver = KinkSolver()
        #: Called ten times a second during a solve. It may raise, to stop a thread that no signal reaches.
        self.heartbeat: Callable[[], None] | None = None

    @property
    def engine(self) -> Engine:
        """The one that is given the user's problem itself."""
        return self._solver.direct.smooth.whole.engine

    def solve(self, problem: Problem, options: Options, start: Start, callback: Callback | None = None) -> Record:
        """On Ctrl-C, the `KeyboardInterrupt` has the best point so far as its `result`."""
        validate(problem)
        if options.check_derivatives:
            _check_derivatives(problem)
        if not options.verbose and callback is None:
            return self._solve(Series(problem, options, None, self.heartbeat), start)
        audience = _Audience(problem, options, callback)
        log = audience.log
        heartbeat = self.heartbeat or (log.heartbeat if log else None)
        try:
            record = self._solve(Series(problem, options, audience, heartbeat), start)
        except KeyboardInterrupt as interrupt:
            if log and hasattr(interrupt, "result"):
                log.finish(interrupt.result)
            raise
        finally:
            if log:
                log.close()
        if log:
            log.finish(record)
        return record

    def _solve(self, series: Series, start: Start) -> Record:
        try:
            record = self._solver.solve(series, series.problem, start)
        except KeyboardInterrupt as interrupt:
            record = series.rescued(interrupt)
        return series.close(record)


class _Audience:
    """Shows each iteration to the log and to the user's callback."""

    def __init__(self, problem: Problem, options: Options, callback: Callback | None) -> None:
        from algencan.display.log import Log

        self.log = Log(problem, options) if options.verbose else None
        self.callback, self.sign = callback, -1 if problem.maximize else 1

    def __call__(self, row: Mapping[str, Any], x: Vector, multipliers: Vector) -> None:
        if self.log:
            self.log.row(row)
        if self.callback is not None and row["iteration"]:
            point = {"x": x, "multipliers": multipliers, "fun": self.sign * float(row["objective"])}
            measures = {name: row[name].item() for name in SHOWN_TO_CALLBACKS}
            counts = {"nit": int(row["outer"]), "inner_iterations": int(row["iteration"])}
            try:
                self.callback(point | measures | counts)
            except StopIteration:
                raise CallbackStopped from None


def _check_derivatives(problem: Problem) -> None:
    from algencan.checking import check_derivatives

    report = check_derivatives(problem)
    if not report.ok:
        raise ValueError(str(report))
