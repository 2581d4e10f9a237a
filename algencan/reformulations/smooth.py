"""Solves a smooth problem: through its presolved form if there is one, and with the verdict on the problem itself."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from algencan.expressions.tape import Tape
from algencan.method.engine import Engine
from algencan.options import Options
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.interface import Reformulation
from algencan.reformulations.presolve.presolved import Presolved
from algencan.reformulations.presolve.rules import Reduction, candidates
from algencan.reformulations.series import CUT_SHORT, Series, Start, ended
from algencan.status import Status

#: After these endings of an easier problem, the original is only described at the point that was reached.
FINAL = (*CUT_SHORT, Status.INFEASIBLE, Status.UNBOUNDED)
#: Fewer variables and rows than this, or than this share of them, save less than the way there and back takes.
LEAST_REMOVED, LEAST_SHARE = 200, 0.05
SCALES = "objective_scale", "constraint_scales"


class KeptEngine:
    """An engine whose analysis is kept for as long as the problems share their functions."""

    def __init__(self) -> None:
        self.engine = Engine()
        self._functions: object = None

    def serving(self, problem: Problem) -> Engine:
        functions = getattr(problem._functions, "unbound", problem._functions)  # callbacks are bound to parameters
        if self._functions is not None and functions is not self._functions:
            self.engine = Engine()
        self._functions = functions
        return self.engine


class SmoothSolver:
    """It keeps the reformulation and both analyses from one solve to the next."""

    def __init__(self) -> None:
        self.whole, self.reduced = KeptEngine(), KeptEngine()
        self._presolved: Presolved | None = None

    def solve(self, series: Series, problem: Problem, start: Start, **changes: Any) -> Record:
        engine, presolved = self.whole.serving(problem), self._presolve(problem, series.options, start)
        if presolved is None:
            return series.solve(engine, problem, start, **changes)
        opening = series.describe(engine, problem, start)
        with series.through(presolved):
            easier, first = presolved.problem, presolved.forward(as_given(opening, problem, start))
            answer = series.solve(self.reduced.serving(easier), easier, first, **changes)
        # The stopping test is scaled at the user's start, not at the point that comes back.
        back = presolved.backward(answer) | {name: opening[name] for name in SCALES}
        if answer.status in FINAL:
            return described(series, engine, problem, back, answer.status)
        verdict = series.describe(engine, problem, back)
        return verdict if verdict.success and answer.success else series.solve(engine, problem, back, **changes)

    def _presolve(self, problem: Problem, options: Options, start: Start) -> Reformulation | None:
        tape, size, known = problem._functions, problem.n + problem.m, self._presolved
        if size < LEAST_REMOVED or not isinstance(tape, Tape) or not options.presolve or options.strategy == "paper":
            return None
        if known is None or not known.serves(problem):
            limits = problem.lower, problem.upper, problem.constraint_lower, problem.constraint_upper
            # A warm solve takes too few steps to repay a new reduction.
            if isinstance(start, Mapping) or candidates(tape, *limits) < max(LEAST_REMOVED, LEAST_SHARE * size):
                return None
            known = self._presolved = Presolved(problem, Reduction(tape, *limits))
        if not len(known.variables):
            return None
        known.follow(problem)
        return known


def as_given(opening: Record, problem: Problem, start: Start) -> dict[str, Any]:
    """A start as one kind of thing, from its description: `x` and the scales, and `multipliers` if it is warm."""
    fields = {name: opening[name] for name in ("x", *SCALES)}
    if isinstance(start, Mapping):
        if start.get("multipliers") is None or start.get("status") in (Status.INFEASIBLE, Status.EVALUATION_ERROR):
            return fields
        return fields | {"multipliers": np.ravel(start["multipliers"]).astype(float), "penalty": start.get("penalty")}
    is_warm = start is None and problem.multipliers0 is not None and problem.multipliers0.any()
    return fields | {"multipliers": problem.multipliers0} if is_warm else fields


def described(series: Series, engine: Engine, problem: Problem, point: Mapping[str, Any], status: Status) -> Record:
    """The result of a solve that ends at `point` with `status`."""
    record = series.describe(engine, problem, point)
    if status is Status.INFEASIBLE:
        values = record.constraints
        record.multipliers = values - np.clip(values, problem.constraint_lower, problem.constraint_upper)
    return ended(record, status)
