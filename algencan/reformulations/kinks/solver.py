"""Solves a problem directly while watching its kinks, and lifts them if it sticks at one."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from algencan.callbacks.conversion import Vector
from algencan.expressions.decompile import possible_kinks
from algencan.expressions.tape import Tape
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.direct import DirectSolver
from algencan.reformulations.kinks.crossings import KinkWatch
from algencan.reformulations.series import TOUCHING, Series, Start
from algencan.status import Status

if TYPE_CHECKING:
    from algencan.reformulations.kinks.lifted import LiftedSolver

#: A failure this near a kink may be due to it.
NEAR = 1e-3


class KinkSolver:
    def __init__(self) -> None:
        self.direct = DirectSolver()
        self._tape: Tape | None = None
        self._watch: KinkWatch | None = None
        self._lifted: LiftedSolver | None = None

    def solve(self, series: Series, problem: Problem, start: Start) -> Record:
        tape = problem._functions
        if not isinstance(tape, Tape) or series.options.strategy == "paper":
            return self.direct.solve(series, problem, start)
        if tape is not self._tape:
            self._tape, table = tape, possible_kinks(tape)
            self._watch = None if table is None else KinkWatch(tape, table, TOUCHING)
        if (watch := self._watch) is None:
            return self.direct.solve(series, problem, start)
        if isinstance(start, Mapping) and start.get("kinks"):
            record = self.lifted.solve(series, problem, start)
            if record is not None and (record.success or series.ending()):
                return record
        return self._solve_watched(series, problem, start, watch)

    @property
    def lifted(self) -> "LiftedSolver":
        from algencan.reformulations.kinks.lifted import LiftedSolver

        self._lifted = self._lifted or LiftedSolver()
        return self._lifted

    def _solve_watched(self, series: Series, problem: Problem, start: Start, watch: KinkWatch) -> Record:
        def look(x: Vector) -> bool:
            return (nodes := watch.stuck_at(x)) is not None and self.lifted.can_lift(series, problem, x, nodes)

        watch.restart(problem.parameters)
        with series.watched(look):
            plain = self.direct.solve(series, problem, start)
        was_stopped = series.was_diverted
        if plain.success:
            return self.lifted.confirm(series, problem, plain) if watch.distance(plain.x) <= TOUCHING else plain
        if series.ending() or plain.status == Status.UNBOUNDED or not (was_stopped or watch.distance(plain.x) <= NEAR):
            return plain
        best = series.better(plain, self.lifted.solve(series, problem, start, plain) or plain)
        if was_stopped and best.status not in (Status.SOLVED, Status.UNBOUNDED) and not series.ending():
            again = self.direct.solve(series, problem, start)
            best = series.better(best, self.lifted.confirm(series, problem, again) if again.success else again)
        return best
