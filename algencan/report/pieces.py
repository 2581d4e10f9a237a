"""The first-order test at a point where the problem has several pieces: at a kink, or with complementary pairs."""

from typing import NamedTuple

import numpy as np

from algencan.expressions.decompile import possible_kinks
from algencan.expressions.tape import Tape
from algencan.options import Options
from algencan.reformulations.cones import NO_CONES
from algencan.reformulations.kinks.finding import Kinks
from algencan.reformulations.kinks.lifting import Lifting
from algencan.reformulations.pairs.directions import Directions, Linearisation, Undecided
from algencan.reformulations.pairs.forms import NO_PAIRS, SlackFunctions, Slacks
from algencan.reformulations.series import Series
from algencan.report.point import Point, Vector


class Descent(NamedTuple):
    #: The length of a steepest direction; NaN if it is not known.
    optimality: float
    multipliers: Vector
    direction: Vector | None


class Pieces:
    """The smooth problem with pairs that is the same as the given one near x."""

    def __init__(self, point: Point, tolerance: float) -> None:
        self.original, self.tolerance = point.problem, tolerance
        self.problem, self.x, self.pairs, self.tips = point.problem, point.x, NO_PAIRS, NO_CONES
        self.kinks, self.is_faithful, tape = 0, True, self.problem._functions
        if isinstance(tape, Tape) and possible_kinks(tape) is not None:
            lifting = Lifting(self.problem, Kinks(tape, self.problem, self.x), self.x, 0.01 * tolerance, None)
            tight = lifting.tight(self.x)
            self.kinks, self.is_faithful = lifting.touched(tight, tolerance), lifting.is_faithful(tight, tolerance)
            if self.kinks:
                self.problem, self.pairs = lifting.problem, lifting.pairs
                self.tips = lifting.cones.at_tips(tight, tolerance)
                self.x = self.tips.centred(tight)
        if self.problem.complements is not None:
            slacks = Slacks(self.problem, SlackFunctions())
            self.x = slacks.forward({"x": self.x, "constraints": point.constraints})["x"]
            self.problem, self.pairs = slacks.problem, self.pairs + slacks.pairs

    def are_several(self) -> bool:
        return self.problem is not self.original or not self.is_faithful

    def descent(self, objective_scale: float, row_scales: Vector) -> Descent:
        point, n, m = Point(self.problem, self.x), self.original.n, self.original.m
        unknown = Descent(np.nan, np.zeros(m), None)
        if not (point.is_finite and self.is_faithful):
            return unknown
        active = point.active(self.tolerance / np.append(row_scales, np.ones(len(point.values) - m)))
        linear = Linearisation(objective_scale * point.gradient, point.jacobian, *active)
        directions = Directions(Series(self.problem, Options()), linear, self.pairs, self.tolerance, self.tips)
        try:
            direction, _ = next(directions.ways_down(), (None, None))
        except Undecided:
            return unknown
        multipliers = directions.multipliers[:m] / objective_scale
        if direction is None:
            return Descent(directions.optimality, multipliers, None)
        return Descent(float(np.abs(direction).max()), multipliers, direction[:n] / (np.abs(direction[:n]).max() or 1))
