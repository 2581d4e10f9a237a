"""Solves a problem as if it had no kinks: with its pairs, declared or written as products, or else as a smooth one."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from algencan.expressions.decompile import product_rows
from algencan.expressions.tape import Tape
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.series import Series, Start
from algencan.reformulations.smooth import SmoothSolver

if TYPE_CHECKING:
    from algencan.reformulations.pairs.solver import PairSolver


class DirectSolver:
    def __init__(self) -> None:
        self.smooth = SmoothSolver()

    @cached_property
    def paired(self) -> "PairSolver":
        from algencan.reformulations.pairs.solver import PairSolver

        return PairSolver()

    def solve(self, series: Series, problem: Problem, start: Start, **more: Any) -> Record:
        """`more` has further `pairs`, and the problem's `cones`."""
        if problem.complements is not None or more.get("pairs"):
            return self.paired.solve(series, problem, start, **more)
        tape = problem._functions
        if isinstance(tape, Tape) and series.options.strategy == "auto" and not isinstance(start, Mapping):
            rows = product_rows(tape, problem.lower, problem.constraint_lower, problem.constraint_upper)
            if rows is not None:
                from algencan.reformulations.products import solve_relaxed

                return solve_relaxed(self.smooth, series, problem, start, rows)
        return self.smooth.solve(series, problem, start)
