"""The test at a kink or at a pair with both sides on their bounds: whether any branch has a way down.

The steepest direction minimises g·d + ½‖d‖² subject to the active limits, linearised, and is 0 at a KKT point. It is
first sought with both sides of such pairs free to leave their bounds, and then, where both do, with each held in turn.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import Vector
from algencan.expressions.graph import Graph, Op
from algencan.method.engine import Engine
from algencan.problem import Problem
from algencan.reformulations.cones import NO_CONES, Cones
from algencan.reformulations.pairs.forms import Mask, Pairs, smaller_sides
from algencan.reformulations.series import Series

#: The gradient is scaled so that the tolerance becomes this, which is well above the error of a solve.
THRESHOLD = 1e-6
#: The question is NP-hard. So many directions are tried for each group of pairs that depend on one another.
MOST_BRANCHES = 300


class Undecided(Exception):
    """There are too many branches, or a direction could not be found."""


class Linearisation(NamedTuple):
    """A problem at a point. The masks have the rows and then the variables; the Jacobian is a CSR array."""

    gradient: Vector
    jacobian: Any
    at_lower: Mask
    at_upper: Mask


class Directions:
    def __init__(self, series: Series, point: Linearisation, pairs: Pairs, tolerance: float, cones: Cones = NO_CONES):
        m = point.jacobian.shape[0]
        self.series, self.engine, self.pairs, self.unit = series, Engine(), pairs, tolerance / THRESHOLD
        self.rows = np.flatnonzero((point.at_lower | point.at_upper)[:m])
        self.jacobian, self.cones = point.jacobian[self.rows], cones
        is_on_bound = np.where(
            pairs.signs > 0, point.at_lower[m + pairs.variables], point.at_upper[m + pairs.variables]
        )
        self.is_held = is_on_bound & ~is_on_bound.all(axis=1, keepdims=True)
        lower, upper = np.where(point.at_lower, 0.0, -np.inf), np.where(point.at_upper, 0.0, np.inf)
        self.problem = self._program(point.gradient / self.unit, lower[m:], upper[m:], lower[:m], upper[:m])
        #: The longest direction of the branches that passed, and the rows' multipliers on the last of them.
        self.optimality, self.multipliers = 0.0, np.zeros(m)

    def ways_down(self) -> Iterator[tuple[Vector, Mask]]:
        """Each direction of descent, with the sides that its branch holds. None comes at a stationary point."""
        direction = self._steepest(self.is_held)
        if not self._passes(direction):
            groups = self._groups()
            for group in np.unique(groups[np.abs(direction) > THRESHOLD]):
                yield from self._search(groups == group, direction)

    def _search(self, is_member: Mask, first: Vector) -> Iterator[tuple[Vector, Mask]]:
        waiting = [self.is_held]
        for count in range(MOST_BRANCHES):
            is_held = waiting.pop()
            direction = is_member * (self._steepest(is_held) if count else first)
            if not self._passes(direction):
                moves = np.where(is_held, -1.0, np.abs(direction[self.pairs.variables]))
                worst = moves.min(axis=1).argmax() if len(moves) else None
                if worst is None or moves[worst].min() <= 0.1 * THRESHOLD:
                    yield self.unit * direction, smaller_sides(moves)
                else:
                    for side in np.argsort(-moves[worst]):
                        waiting.append(is_held.copy())
                        waiting[-1][worst, side] = True
            if not waiting:
                return
        raise Undecided

    def _passes(self, direction: Vector) -> bool:
        if (length := float(np.abs(direction).max())) <= THRESHOLD:
            self.optimality = max(self.optimality, self.unit * length)
        return length <= THRESHOLD

    def _steepest(self, is_held: Mask) -> Vector:
        record = self.series.solve_aside(self.engine, self.pairs.on_branch(self.problem, is_held))
        if not record.success:
            raise Undecided
        self.multipliers[self.rows] = self.unit * record.multipliers
        return record.x

    def _groups(self) -> NDArray[np.int32]:
        """A label for each variable. Those with different labels share no row, pair or cone."""
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

        entries, n = self.jacobian.tocoo(), self.problem.n
        is_link = (entries.data != 0) & (self.problem.lower < self.problem.upper)[entries.col]
        first = np.concatenate([n + entries.row[is_link], self.pairs.variables[:, 0], self.cones.components])
        second = np.concatenate([entries.col[is_link], self.pairs.variables[:, 1], self.cones.owners])
        links = sparse.coo_array((np.ones(len(first)), (first, second)), (n + len(self.rows),) * 2)
        return connected_components(links, directed=False)[1][:n]

    def _program(self, gradient: Vector, lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector) -> Problem:
        n, jacobian, cones = len(gradient), self.jacobian, self.cones
        graph = Graph(n)
        # At the tip of its cone a norm has the slope 1/2 by its length, and that stands for the norm of the direction.
        moves = graph.variables.copy()
        moves[cones.lengths] = graph.sums(np.arange(len(cones) + 1), cones.write(graph), 2.0)
        lower[cones.lengths] = 1e-3 * THRESHOLD
        terms = np.append(moves, graph.apply(Op.SQUARE, graph.variables))
        objective = graph.sums([0, 2 * n], terms, np.append(gradient, np.full(n, 0.5)))
        tape = graph.compile(objective[0], graph.sums(jacobian.indptr, moves[jacobian.indices], jacobian.data))
        return Problem._from_functions(tape, np.zeros(n), lower, upper, row_lower[self.rows], row_upper[self.rows])
