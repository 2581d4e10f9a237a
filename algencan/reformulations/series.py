"""The calls of engines that make up one solve. They share its limits, its audience and its account."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algencan.callbacks.conversion import Vector
from algencan.method.engine import Engine
from algencan.options import Options, merged
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.interface import Reformulation
from algencan.status import MESSAGES, Status

Start = Mapping[str, Any] | ArrayLike | None
Listener = Callable[[Mapping[str, Any], Vector, Vector], None]

#: After these endings no engine may go on.
CUT_SHORT = Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.STOPPED
COUNTS = "nit", "inner_iterations", "nfev", "njev", "nhev", "factorizations", "evaluation_time", "linear_algebra_time"
#: The time limit of a call that begins after the deadline, since a limit must be above 0.
NO_TIME = 1e-9


class Series:
    """Ctrl-C ends a call with the status `STOPPED`, so that its point is mapped back. `close` raises it again."""

    def __init__(self, options: Options, listener: Listener | None, heartbeat: Callable[[], None] | None) -> None:
        self.options, self.listener, self.heartbeat = options, listener, heartbeat
        self.started = perf_counter()
        self.interrupt: KeyboardInterrupt | None = None
        #: Each call's record, and the seconds that had passed when it began.
        self._calls: list[tuple[Record, float]] = []
        self._path: list[Reformulation] = []

    def solve(self, engine: Engine, problem: Problem, start: Start, **changes: Any) -> Record:
        """Solve a smooth problem within what is left of the limits. `changes` are options for this call alone."""
        options, listener, began = self.options, self.listener, 0.0
        if self._calls or self._path or changes:
            began = perf_counter() - self.started
            options = merged(options, self._limits_left(began, changes))
            listener = listener and self._relay(listener, began)
        try:
            record = engine.solve(problem, options, start, listener, self.heartbeat)
        except KeyboardInterrupt as interrupt:
            if not hasattr(interrupt, "result"):
                raise
            self.interrupt, record = interrupt, interrupt.result
        self._calls.append((record, began))
        return record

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

    def close(self, record: Record, problem: Problem) -> Record:
        """Give the record of the answer the account of all calls."""
        if len(self._calls) > 1 or record is not self._calls[0][0]:
            record.update(self._account())
            record._remember(problem, self.options)
        if self.interrupt is not None:
            self.interrupt.result = ended(record, Status.STOPPED)  # type: ignore[attr-defined]
            raise self.interrupt
        return record

    def spent(self, count: str) -> Any:
        return sum(record[count] for record, _ in self._calls)

    def _limits_left(self, seconds: float, changes: dict[str, Any]) -> dict[str, Any]:
        left = changes | {"time_limit": max(self.options.time_limit - seconds, NO_TIME)}
        if self.options.max_iterations is not None:
            iterations = self.options.max_iterations - self.spent("inner_iterations")
            left["max_iterations"] = min(iterations, changes.get("max_iterations", iterations))
        return left

    def _relay(self, listener: Listener, began: float) -> Listener:
        is_first = not self._calls
        offsets = {"iteration": self.spent("inner_iterations"), "outer": self.spent("nit"), "seconds": began}

        def relay(row: Mapping[str, Any], x: Vector, multipliers: Vector) -> None:
            if is_first or row["iteration"]:
                for step in reversed(self._path):
                    x, multipliers = step.original_point(x), step.original_multipliers(x, multipliers)
                listener({**row, **{name: row[name] + offset for name, offset in offsets.items()}}, x, multipliers)

        return relay

    def _account(self) -> dict[str, Any]:
        totals: dict[str, Any] = dict.fromkeys(COUNTS, 0)
        histories: list[NDArray[np.void]] = []
        outer_histories, attempts, loops = [], [], 0
        for record, began in self._calls:
            steps, outer = totals["inner_iterations"], totals["nit"]
            rows = record.history[record.history["iteration"] > 0] if histories else record.history
            histories.append(_shifted(rows, {"iteration": steps, "outer": outer, "seconds": began}))
            offsets = {"outer": outer, "loop": loops, "inner_iterations": steps, "evaluations": totals["nfev"]}
            outer_histories.append(_shifted(record.outer_history, offsets))
            loops = outer_histories[-1]["loop"].max(initial=loops)
            attempts += record.get("attempts", [])
            totals = {name: total + record[name] for name, total in totals.items()}
        return totals | {
            "time": perf_counter() - self.started,
            "history": np.concatenate(histories),
            "outer_history": np.concatenate(outer_histories),
            "attempts": attempts,
        }


def ended(record: Record, status: Status) -> Record:
    record.update(success=status is Status.SOLVED, status=status, message=MESSAGES[status])
    return record


def _shifted(table: NDArray[np.void], offsets: dict[str, Any]) -> NDArray[np.void]:
    table = table.copy()
    for column, offset in offsets.items():
        table[column] += offset
    return table
