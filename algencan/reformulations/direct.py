"""Solves a problem as if it had no kinks: with its pairs if it has any, and otherwise as a smooth one."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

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
        if problem.complements is None and not more.get("pairs"):
            return self.smooth.solve(series, problem, start)
        return self.paired.solve(series, problem, start, **more)
