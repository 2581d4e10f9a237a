"""Solves a problem with its kinks lifted, and accepts an answer only if it holds with the kinks' true values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import Vector
from algencan.expressions.tape import Tape
from algencan.method.engine import Engine
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.direct import DirectSolver
from algencan.reformulations.kinks.finding import Kinks
from algencan.reformulations.kinks.lifting import Lifting
from algencan.reformulations.pairs.forms import violations
from algencan.reformulations.series import TOUCHING, Series, Start, ended
from algencan.reformulations.smooth import SCALES, as_given
from algencan.status import Status

#: How often an answer is tightened and solved again. Once is enough unless rounding is in the way.
POLISHES = 3
#: If the true values differ from the lifted ones by a larger share, that is no rounding, and polishing won't help.
LOOSE = 1e-5


class LiftedSolver:
    """It keeps the kinks of one tape, the lifted tape and their analyses."""

    def __init__(self) -> None:
        self._lifting: Lifting | None = None
        self._solver, self._describer = DirectSolver(), Engine()

    def can_lift(self, series: Series, problem: Problem, x: Vector, suspects: NDArray[np.int32]) -> bool:
        """Whether one of these nodes of the tape makes a kink."""
        return bool(np.isin(suspects, self._lift(series, problem, x).sources()).any())

    def solve(self, series: Series, problem: Problem, start: Start, stuck: Record | None = None) -> Record | None:
        """`stuck` is how a direct solve from `start` has ended. None comes back if there is nothing to lift."""
        given = as_given(series.describe(self._describer, problem, start), problem, start)
        if isinstance(start, Mapping) and "multipliers" in given:  # a description steps aside from the tip of a norm
            given |= {name: start[name] for name in ("kink_multipliers", *SCALES) if name in start}
            given["x"] = np.clip(np.ravel(start["x"]).astype(float), problem.lower, problem.upper)
        lifting = self._lifting if stuck and series.was_diverted else None  # that of the point where it was stopped
        lifting = lifting or self._lift(series, problem, (stuck or given)["x"])
        if lifting.problem.n == problem.n:
            return None
        best = self._solve(series, lifting, given, relaxes=not lifting.switches.is_concave)
        if stuck is None or series.ending() or (best.success and not series.is_lower(stuck, best)):
            return best
        nearest = stuck if best.success else Record(series.better(stuck, best))
        if not lifting.kinks.is_final:  # there the guesses about choices may be better
            lifting = self._lift(series, problem, nearest.x)
        elif not (len(lifting.pairs) or best.success):
            return best
        nearby = self._solve(series, lifting, nearest, relaxes=False)
        return best if best.success and series.is_lower(best, nearby) else series.better(best, nearby)

    def confirm(self, series: Series, problem: Problem, solved: Record) -> Record:
        """The smooth test sees one side of a kink. That is enough where the kink is convex."""
        lifting = self._lift(series, problem, solved.x)
        point = lifting.tight(solved.x)
        if not lifting.model.constant_objective:
            if (lifting.switches.distances(point)[lifting.switches.may_pay] <= TOUCHING).any():
                return series.better(ended(solved, Status.STALLED), self._solve(series, lifting, solved, relaxes=False))
            if not lifting.is_faithful(point):
                return ended(solved, Status.STALLED)
        return Record(solved, kinks=count) if (count := lifting.touched(point)) else solved

    def _lift(self, series: Series, problem: Problem, x: Vector) -> Lifting:
        tape, kept = problem._functions, self._lifting
        assert isinstance(tape, Tape)
        with np.errstate(all="ignore"):
            kinks = Kinks.at(tape, problem, x, kept.kinks if kept else None)
            lifting = self._lifting = Lifting(problem, kinks, x, series.options.feasibility_tolerance, kept)
        if kept is not None and lifting.problem._functions is not kept.problem._functions:
            self._solver = DirectSolver()
        return lifting

    def _solve(self, series: Series, lifting: Lifting, start: Mapping[str, Any], relaxes: bool) -> Record:
        """With `relaxes`, first try without the pairs: many a model is convex though its signs don't show it."""
        first, best = lifting.forward(start), None
        with series.through(lifting):
            if relaxes or not len(lifting.pairs):
                best = self._exactly(series, lifting, first)
            if len(lifting.pairs) and not (
                best and (best.status in (Status.SOLVED, Status.INFEASIBLE) or series.ending())
            ):
                best = series.better(best, self._exactly(series, lifting, first, pairs=lifting.pairs))
        assert best is not None
        return best

    def _exactly(self, series: Series, lifting: Lifting, start: Mapping[str, Any], **more: Any) -> Record:
        """Solve, and go on from the true values of the new variables until they pass the test as they are."""
        original, easier, solver = lifting.original, lifting.problem, self._solver
        answer = solver.solve(series, easier, start, cones=lifting.cones, **more)
        record = lifting.shortened(answer)
        for _ in range(POLISHES if answer.success and _agree(record, answer) else 0):
            tight = answer | {"x": lifting.tightened(answer)}
            again = series.describe(solver.smooth.whole.serving(easier), easier, tight)
            is_tested = again.success and original.complements is None
            again = again if is_tested else solver.solve(series, easier, tight, cones=lifting.cones, **more)
            if not again.success:
                break
            answer, record = again, lifting.shortened(again)
            point = tight["x"] if is_tested else lifting.tightened(answer)
            is_tight = is_tested or np.array_equal(answer.x, point)
            allowed = np.maximum(record.constraint_tolerances, lifting.tolerance)
            if is_tight and (violations(original, record.x, record.constraints) <= allowed).all():
                record.kinks = lifting.touched(point)
                return record if lifting.is_faithful(point) else ended(record, Status.STALLED)
        record.kinks = lifting.touched(lifting.tight(record.x))
        if answer.status == Status.INFEASIBLE:
            values = record.constraints
            record.multipliers = values - np.clip(values, original.constraint_lower, original.constraint_upper)
        is_refuted = answer.success or (answer.status == Status.UNBOUNDED and not _agree(record, answer))
        return ended(record, series.ending() or Status.STALLED) if is_refuted else record


def _agree(true: Record, lifted: Record) -> bool:
    """Whether a lifted point is about as good as it seems."""
    is_as_low = abs(true.fun - lifted.fun) <= LOOSE * max(1.0, abs(lifted.fun))
    return is_as_low and true.violation <= LOOSE * max(1.0, np.abs(true.x).max())
