"""The calls of engines that make up one solve. They share its limits, its audience and its account."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algencan.callbacks.conversion import Vector
from algencan.errors import CallbackStopped
from algencan.method.engine import Engine
from algencan.options import Options, merged
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.interface import Reformulation
from algencan.status import MESSAGES, Status

Start = Mapping[str, Any] | ArrayLike | None
Listener = Callable[[Mapping[str, Any], Vector, Vector], None]
Watcher = Callable[[Vector], bool]

#: After these endings no engine may go on.
CUT_SHORT = Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.STOPPED
COUNTS = "nit", "inner_iterations", "nfev", "njev", "nhev", "factorizations", "evaluation_time", "linear_algebra_time"
#: The time limit of a call that begins after the deadline, since a limit must be above 0.
NO_TIME = 1e-9
#: A point this near a kink or a bound is tested as if it lay there. It is the default tolerance of `verify`.
TOUCHING = 1e-6
#: Objectives that differ by a smaller share are the same.
SAME_OBJECTIVE = 1e-9
#: A point of least violation says more than one that is merely less violated, unless by this factor.
UNPROVEN = 2.0
#: A kink shows in steps that the line search cuts to less than this. Only those are watched at first.
SHORT_STEP = 0.5
#: After so many, full steps may be going round in a circle.
MANY_STEPS = 50


class Series:
    """Ctrl-C ends a call with the status `STOPPED`, so that its point is mapped back. `close` raises it again."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        listener: Listener | None = None,
        heartbeat: Callable[[], None] | None = None,
    ) -> None:
        self.problem, self.options, self.listener, self.heartbeat = problem, options, listener, heartbeat
        self.started = perf_counter()
        self.interrupt: KeyboardInterrupt | None = None
        #: Each call's record, and the seconds that had passed when it began.
        self._calls: list[tuple[Record, float]] = []
        self._path: list[Reformulation] = []
        self._last_path = self._path
        self._watcher: Watcher | None = None
        #: Whether the watcher has stopped a call; and whether anybody has, and still means it.
        self.was_diverted = self._is_stopped = False

    def solve(self, engine: Engine, problem: Problem, start: Start, **changes: Any) -> Record:
        """Solve a smooth problem within what is left of the limits. `changes` are options for this call alone."""
        options, listener, began = self.options, self.listener, 0.0
        if self._calls or self._path or changes:
            began = perf_counter() - self.started
            options = merged(options, self._limits_left(began, changes))
        if self._watcher or (listener and (self._calls or self._path)):
            listener = self._relay(began)
        record = self._call(engine, problem, options, start, listener)
        self._calls.append((record, began))
        self._last_path = self._path.copy()
        if self._path:
            record.attempts = [self._named(attempt) for attempt in record.attempts]
        self._is_stopped |= record["status"] is Status.STOPPED
        return record

    def solve_aside(self, engine: Engine, problem: Problem) -> Record:
        """Solve a problem that is no form of the user's: with the default options, unseen and uncounted."""
        seconds = self._limits_left(perf_counter() - self.started, {})["time_limit"]
        return self._call(engine, problem, Options(time_limit=seconds), None, None)

    def describe(self, engine: Engine, problem: Problem, start: Start) -> Record:
        """The fields of a result at `start`, with no step taken and nothing counted."""
        return engine.describe(problem, self.options, start)

    @contextmanager
    def through(self, reformulation: Reformulation) -> Iterator[None]:
        """Calls within this solve the easier problem, and the audience sees the original's points."""
        self._path.append(reformulation)
        try:
            yield
        finally:
            self._path.pop()

    @contextmanager
    def watched(self, watcher: Watcher) -> Iterator[None]:
        """Within this, `watcher` sees the user's x after each short step, and may say True to stop."""
        self._watcher = watcher
        try:
            yield
        finally:
            self._watcher, self._is_stopped = None, self._is_stopped and not self.was_diverted

    def ending(self) -> Status | None:
        """The reason why no further call may take a step."""
        if self.interrupt is not None or self._is_stopped:
            return Status.STOPPED
        if perf_counter() - self.started >= self.options.time_limit:
            return Status.TIME_LIMIT
        limit = self.options.max_iterations
        return Status.ITERATION_LIMIT if limit is not None and self.spent("inner_iterations") >= limit else None

    def close(self, record: Record) -> Record:
        """Give the record of the answer the account of all calls."""
        if len(self._calls) > 1 or record is not self._calls[0][0]:
            record.update(self._account())
            record._remember(self.problem, self.options)
        if self.interrupt is not None:
            self.interrupt.result = ended(record, Status.STOPPED)  # type: ignore[attr-defined]
            raise self.interrupt
        return record

    def rescued(self, interrupt: KeyboardInterrupt) -> Record:
        """The last call's point, after a Ctrl-C that came between two calls."""
        if not self._calls:
            raise interrupt
        self.interrupt, x = interrupt, self._calls[-1][0].x
        for step in reversed(self._last_path):
            x = step.original_point(x)
        return self.describe(Engine(), self.problem, x)

    def is_feasible(self, record: Record) -> bool:
        return record.success or record.violation <= self.options.feasibility_tolerance

    def is_lower(self, record: Record, other: Record) -> bool:
        """Whether `record` is feasible, and has a better objective."""
        gain = (record.fun - other.fun) * (1 if self.problem.maximize else -1)
        return self.is_feasible(record) and gain > SAME_OBJECTIVE * max(abs(other.fun), 1e-3)

    def better(self, known: Record | None, found: Record) -> Record:
        """The one to return of two answers to one problem. Unless it is a solution, it ends as the series does."""
        if known is None or found.success or found.status == Status.UNBOUNDED:
            best = found
        elif self.is_feasible(known):
            best = found if self.is_lower(found, known) and not known.success else known
        else:
            doubts = [each.violation * (1 if each.status == Status.INFEASIBLE else UNPROVEN) for each in (known, found)]
            best = known if doubts[0] < doubts[1] and not self.is_feasible(found) else found
        if best.status in (Status.SOLVED, Status.UNBOUNDED):
            return best
        return ended(best, self.ending() or (Status.STALLED if best.status == Status.STOPPED else best.status))

    def spent(self, count: str) -> Any:
        return sum(record[count] for record, _ in self._calls)

    def _call(
        self, engine: Engine, problem: Problem, options: Options, start: Start, listener: Listener | None
    ) -> Record:
        try:
            return engine.solve(problem, options, start, listener, self.heartbeat)
        except KeyboardInterrupt as interrupt:
            if not hasattr(interrupt, "result"):
                raise
            self.interrupt = interrupt
            return interrupt.result

    def _named(self, attempt: str) -> str:
        return ": ".join([*(step.name for step in self._path if step.name), attempt]) if attempt else attempt

    def _limits_left(self, seconds: float, changes: dict[str, Any]) -> dict[str, Any]:
        left = changes | {"time_limit": max(self.options.time_limit - seconds, NO_TIME)}
        if self.options.max_iterations is not None:
            iterations = self.options.max_iterations - self.spent("inner_iterations")
            left["max_iterations"] = min(iterations, changes.get("max_iterations", iterations))
        return left

    def _relay(self, began: float) -> Listener:
        is_first, steps = not self._calls, self.spent("inner_iterations")
        offsets = {"iteration": steps, "outer": self.spent("nit"), "seconds": began}

        def relay(row: Mapping[str, Any], x: Vector, multipliers: Vector) -> None:
            if self.listener and (is_first or row["iteration"]):
                shown, point = {**row, **{name: row[name] + offset for name, offset in offsets.items()}}, x
                shown["attempt"] = self._named(row["attempt"])
                for step in reversed(self._path):
                    shown["objective"] = step.original_objective(point, shown["objective"])
                    point, multipliers = step.original_point(point), step.original_multipliers(point, multipliers)
                self.listener(shown, point, multipliers)
            if self._watcher and row["iteration"] and (row["length"] < SHORT_STEP or row["iteration"] > MANY_STEPS):
                for step in reversed(self._path):
                    x = step.original_point(x)
                if self._watcher(x):
                    self.was_diverted = True
                    raise CallbackStopped

        if self.listener is None:  # the engine then spares it the other steps
            vars(relay).update(longest_step=SHORT_STEP, all_after=MANY_STEPS)
        return relay

    def _account(self) -> dict[str, Any]:
        totals: dict[str, Any] = dict.fromkeys(COUNTS, 0)
        histories: list[NDArray[np.void]] = []
        attempts: list[str] = []
        outer_histories, loops = [], 0
        for record, began in self._calls:
            steps, outer = totals["inner_iterations"], totals["nit"]
            rows = record.history[record.history["iteration"] > 0] if histories else record.history
            offsets = {"iteration": steps, "outer": outer, "seconds": began, "attempt": len(attempts)}
            histories.append(_shifted(rows, offsets))
            offsets = {"outer": outer, "loop": loops, "inner_iterations": steps, "evaluations": totals["nfev"]}
            outer_histories.append(_shifted(record.outer_history, offsets))
            loops = outer_histories[-1]["loop"].max(initial=loops)
            attempts += record.attempts
            totals = {name: total + record[name] for name, total in totals.items()}
        return totals | {
            "time": perf_counter() - self.started,
            "history": np.concatenate(histories),
            "outer_history": np.concatenate(outer_histories),
            "attempts": list(dict.fromkeys(attempts)),
        }


def ended(record: Record, status: Status) -> Record:
    record.update(success=status is Status.SOLVED, status=status, message=MESSAGES[status])
    return record


def _shifted(table: NDArray[np.void], offsets: dict[str, Any]) -> NDArray[np.void]:
    table = table.copy()
    for column, offset in offsets.items():
        table[column] += offset
    return table
