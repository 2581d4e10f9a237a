"""`solve` and `Solver`: scale the problem, run a strategy, and check its answer on the user's own problem."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from algencan.core.monitor import Monitor
from algencan.core.program import Program
from algencan.core.state import State
from algencan.errors import DeadlinePassed, IterationsSpent, SparsityGrew
from algencan.linalg.watch import Watch
from algencan.method.answer import best_answer, checked_fields
from algencan.method.automatic import Automatic
from algencan.method.paper import solve_as_in_paper
from algencan.method.run import OUTER_HISTORY, Answer, Run
from algencan.method.start import begin, read_start, variable_units
from algencan.method.toolbox import Toolbox
from algencan.options import Options, merged
from algencan.problem import Problem
from algencan.result import Result
from algencan.status import MESSAGES, Status

if TYPE_CHECKING:
    from algencan.report.log import Log

Callback = Callable[[OptimizeResult], Any]


class _CallbackStopped(Exception):
    """The user's callback raised StopIteration."""


_ENDINGS = {
    DeadlinePassed: Status.TIME_LIMIT,
    IterationsSpent: Status.ITERATION_LIMIT,
    _CallbackStopped: Status.STOPPED,
}
_SHOWN_TO_CALLBACKS = "violation", "optimality", "complementarity", "penalty", "barrier", "length", "shift", "restoring"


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
        problem._validate()
        if not (callback is None or callable(callback)):
            raise TypeError(f"callback must be a function, not {type(callback).__name__}")
        if options.check_derivatives:
            _check_derivatives(problem)
        # Taken out while in use, so that a solve inside a callback gets workspaces of its own.
        toolbox, self._toolbox = self._toolbox, None
        session = _Session(problem, options, callback, toolbox)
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


class _Session:
    """One solve, from the start to the result."""

    def __init__(self, problem: Problem, options: Options, callback: Callback | None, toolbox: Toolbox | None) -> None:
        self.problem, self.options, self.callback = problem, options, callback
        self.watch = toolbox.program.watch if toolbox else Watch()
        self.watch.restart(np.inf)
        self.log = _log(problem, options) if options.verbose else None
        self.prepare(toolbox.state if toolbox else None, toolbox)
        self.monitor = Monitor(self.state, options.max_iterations)

    def prepare(self, state: State | None, toolbox: Toolbox | None) -> None:
        problem, options = self.problem, self.options
        if state is None or not state.program.model.restart(problem):
            state, toolbox = State(Program(problem._new_model(), self.watch)), None
        limits = problem.lower, problem.upper, problem.constraint_lower, problem.constraint_upper
        state.program.prepare(*limits, variable_units(problem))
        state.prepare(options.feasibility_tolerance, options.optimality_tolerance, options.complementarity_tolerance)
        if toolbox is not None and not toolbox.serves(options):
            return self.prepare(None, None)
        self.state, self.toolbox = state, toolbox or Toolbox(state, options)

    def solve(self, start: Result | ArrayLike | None, heartbeat: Callable[[], None] | None) -> Result:
        first, penalty = read_start(self.problem, start)
        self.run = Run(self.state, self.toolbox, self.monitor, self.options, first, (1.0, None), penalty)
        self.watch.heartbeat = heartbeat or (self.log.heartbeat if self.log else None)
        self.monitor.listen(self.listen if self.log or self.callback else None)
        try:
            status = self.run_strategy()
        except (DeadlinePassed, IterationsSpent, _CallbackStopped) as ending:
            status = _ENDINGS[type(ending)]
        except KeyboardInterrupt as interrupt:
            interrupt.result = self.result(Status.STOPPED)  # type: ignore[attr-defined]
            raise
        finally:
            self.watch.heartbeat = None
            self.monitor.listen(None)
            if self.log:
                self.log.close()
        return self.result(status)

    def run_strategy(self) -> Status:
        run = self.run
        while True:
            try:
                if not begin(run, self.problem):
                    return Status.EVALUATION_ERROR
                self.watch.limit(self.options.time_limit)
                return solve_as_in_paper(run) if self.options.strategy == "paper" else Automatic(run).solve()
            except SparsityGrew:
                if run.outer_history or self.monitor.iterations:
                    run.start = Answer(self.state.x, None)
                self.prepare(None, None)
                run.state, run.toolbox, self.monitor.state = self.state, self.toolbox, self.state

    def listen(self, row: np.void) -> None:
        sign = -1 if self.problem.maximize else 1
        if self.log:
            self.log.row(row)
        if self.callback is not None and row["iteration"]:
            measures = {name: row[name].item() for name in _SHOWN_TO_CALLBACKS}
            counts = {"nit": int(row["outer"]), "inner_iterations": int(row["iteration"])}
            point = {"x": self.state.x, "multipliers": self.state.multipliers, "fun": sign * float(row["objective"])}
            try:
                self.callback(OptimizeResult(point | measures | counts))
            except StopIteration:
                raise _CallbackStopped from None

    def result(self, status: Status) -> Result:
        run, program, monitor = self.run, self.state.program, self.monitor
        self.watch.limit(np.inf)
        penalty = self.state.penalty
        status, answer = best_answer(run, status)
        result = Result(checked_fields(self.state, answer))
        if status == Status.SOLVED and not self.state.converged:
            status = Status.STALLED
        history, outer_history = monitor.history, np.array(run.outer_history, OUTER_HISTORY)
        if self.problem.maximize:
            result.fun, result.jac = -result.fun, -result.jac
            history["objective"] *= -1
            outer_history["objective"] *= -1
        result.update(
            success=status == Status.SOLVED,
            status=status,
            message=MESSAGES[status],
            penalty=penalty,
            strategy=self.options.strategy,
            objective_scale=program.test_objective_scale,
            constraint_scales=program.test_row_scales,
            nit=monitor.outer_iterations,
            inner_iterations=monitor.iterations,
            nfev=program.value_count,
            njev=program.derivative_count,
            nhev=program.hessian_count,
            factorizations=sum(system.factorizations for system in self.toolbox.systems),
            time=self.watch.elapsed,
            evaluation_time=program.seconds,
            linear_algebra_time=self.toolbox.seconds,
            history=history,
            outer_history=outer_history,
        )
        result._remember(self.problem, self.options)
        if self.log:
            self.log.finish(result)
        return result
