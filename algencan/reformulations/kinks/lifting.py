"""The smooth problem in which each kink has variables of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.expressions.graph import Graph, Op
from algencan.expressions.tape import Tape
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.extension import Extension
from algencan.reformulations.kinks.finding import Kinks
from algencan.reformulations.kinks.kinds import Kind, Largest, Norms, Switches
from algencan.reformulations.kinks.sweeps import COSTS, EITHER, PAYS, gradient_at
from algencan.reformulations.kinks.view import Indices
from algencan.reformulations.pairs.forms import violations
from algencan.reformulations.series import TOUCHING

#: The radius within which the tip of a norm is rounded, as a share of the tolerance.
TIP = 0.1
#: A norm that is not known to be convex in its place is lifted only if it is this small where the solve stuck.
NEAR_TIP = 1e-3
#: A cold start adds this many times their mean to the new variables that have a bound. It saves a third of the steps.
MARGIN = 3.0


class Lifting(Extension):
    """Norms and sums of the largest have no exact form where they are concave, but no solve sticks at them there."""

    name = "lifted kinks"

    def __init__(self, original: Problem, kinks: Kinks, x: Vector, tolerance: float, kept: "Lifting | None") -> None:
        self.kinks, self.tolerance, self.model = kinks, tolerance, original._new_model()
        self._ranges = ranges = kinks.listing.ranges(original.lower, original.upper, original.parameters)
        self._effects = effects = self._effects_of(original, original.constraint_lower, original.constraint_upper)
        self.switches = Switches(kinks, original.n, effects, ranges)
        nodes, first = kinks.norms["node"], original.n + len(self.switches.lower)
        is_near = (effects[nodes] == EITHER) & (kinks.values(nodes, x, original.parameters) <= NEAR_TIP)
        is_lifted = ((effects[nodes] == COSTS) | is_near) & (ranges[nodes, 0] == 0)
        self.norms = Norms(kinks, first, kinks.norms[is_lifted], TIP * tolerance)
        lists = kinks.lists[effects[kinks.lists["node"]] & COSTS > 0]
        self.kinds: list[Kind] = [self.switches, self.norms, Largest(kinks, first + len(self.norms.lower), lists)]
        self.pairs, self.cones = self.switches.pairs, self.norms.cones
        self._nodes, lower, upper = (self._joined(name) for name in ("nodes", "lower", "upper"))
        if kept is not None and kept.kinks is kinks and np.array_equal(kept._nodes, self._nodes):
            tape = kept.problem._functions
        else:
            tape = self._tape(original.m, original.n + len(lower)) if len(lower) else kinks.tape
        self.extend(original, tape, lower, upper, sum(len(kind.row_owners) for kind in self.kinds))
        self.problem.complements = original.complements

    def _joined(self, name: str) -> Any:
        return np.concatenate([getattr(kind, name) for kind in self.kinds])

    def _effects_of(self, problem: Problem, row_lower: Vector, row_upper: Vector) -> Indices:
        rows = np.append(COSTS * np.isfinite(row_upper) + PAYS * np.isfinite(row_lower), COSTS).astype(np.uint8)
        rows[problem._paired_rows] = EITHER
        return self.kinks.listing.effects(rows, self.kinks.is_closed.view(np.uint8), self._ranges)

    def _tape(self, m: int, size: int) -> Tape:
        """The graph is written twice: as it is, for the arguments of closed nodes, and with its kinks replaced."""
        kinks, listing, nodes, n = self.kinks, self.kinks.listing, self._nodes, self.kinks.zero
        graph = Graph(size, kinks.tape.parameter_count, kinks.tape.externals)
        addends = np.concatenate([kind.addends(graph) for kind in self.kinds])
        true, lifted = (np.append(np.arange(n), len(graph) + np.arange(listing.size - n)) for _ in range(2))
        lifted[n:] += listing.size - n
        op: Any = listing.op.copy()  # a graph takes one for each node too
        counts, ends, constant = np.diff(listing.start), listing.start[n + 1 :], listing.constant
        graph._append(op[n:], ends, constant[n:], true[listing.argument], listing.weight)
        is_replaced = np.zeros(listing.size, bool)
        is_replaced[nodes], op[nodes] = True, Op.SUM
        arguments, is_closed = lifted[listing.argument], np.repeat(kinks.is_closed, counts)
        arguments[is_closed] = true[listing.argument[is_closed]]
        arguments[np.repeat(is_replaced, counts)] = lifted[kinks.zero]
        arguments[listing.start[nodes + 1] - 1] = lifted[self._joined("bases")]  # a node of one argument has none
        arguments[listing.start[nodes]] = addends
        graph._append(op[n:], ends, np.where(is_replaced, 0, constant)[n:], arguments, listing.weight)
        rows: list[Any] = [lifted[-1 - m : -1], *(kind.rows(graph, lifted) for kind in self.kinds)]
        return graph.compile(lifted[-1], np.concatenate(rows))

    def sources(self) -> Indices:
        """The nodes of the tape that show the kinks that are lifted."""
        return self.kinks.listing.source[np.append(self.kinks.table["watched"], self._nodes[len(self.kinks.table) :])]

    def tight(self, x: Vector) -> Vector:
        """The lifted point whose new variables have the values that x gives them."""
        x = self.original_point(x)
        point = np.concatenate(
            [x, *(kind.values(x, self.original.parameters) for kind in self.kinds if len(kind.lower))]
        )
        return np.where(np.isfinite(point), point, 0).clip(self.problem.lower, self.problem.upper)

    def tightened(self, answer: Record) -> Vector:
        """As `tight`, but a kink's variables stay if they are as true as its rows can tell. Rounding would blur it."""
        point, first, first_row = self.tight(answer.x), self.original.n, self.original.m
        for kind in (kind for kind in self.kinds if len(kind.lower)):
            own, rows = slice(first, first + len(kind.owners)), slice(first_row, first_row + len(kind.row_owners))
            allowed, misses = np.full(kind.owners[-1] + 1, self.tolerance), np.zeros(kind.owners[-1] + 1)
            np.maximum.at(allowed, kind.row_owners, answer.constraint_tolerances[rows])
            np.maximum.at(misses, kind.owners, np.abs(point - answer.x)[own])
            point[own] = np.where((misses <= allowed)[kind.owners], answer.x[own], point[own])
            first, first_row = own.stop, rows.stop
        return point

    def touched(self, point: Vector, near: float = TOUCHING) -> int:
        """The number of kinks that a tight point lies on."""
        return sum(int((kind.distances(point) <= near).sum()) for kind in self.kinds if len(kind.lower))

    def is_faithful(self, point: Vector, near: float = TOUCHING) -> bool:
        """Whether the lifted problem has all the pieces of the original at a tight point, and no others."""
        original, kinks, x = self.original, self.kinks, self.original_point(point)
        if (self._effects[kinks.lists["node"]] & PAYS).any():
            values = self.model.values_at(x)[1]
            limits = original.constraint_lower, original.constraint_upper
            effects = self._effects_of(original, *(np.where(abs(values - each) <= near, 0, np.inf) for each in limits))
            concave = Largest(kinks, 0, kinks.lists[(effects[kinks.lists["node"]] & PAYS > 0)])
            unlifted = ~np.isin(concave.nodes, self._nodes)
            if unlifted.any() and (concave.distances(concave.values(x, original.parameters)) <= near)[unlifted].any():
                return False
        return self.switches.guesses_hold(x, original.parameters, self.tolerance, near)

    def forward(self, start: Mapping[str, Any]) -> Mapping[str, Any]:
        if "multipliers" not in start:
            return {"x": self._inside(self.tight(start["x"]))}
        more, known = self.problem.m - self.original.m, np.ravel(start.get("kink_multipliers", ()))
        multipliers = np.append(start["multipliers"], known if len(known) == more else np.zeros(more))
        scales = np.append(start["constraint_scales"], np.ones(more))
        return {**start, "x": self.tight(start["x"]), "multipliers": multipliers, "constraint_scales": scales}

    def _inside(self, point: Vector) -> Vector:
        """Interior steps set out best from further inside the new bounds than the kinks are away."""
        new, n = point[self.original.n :], self.original.n
        is_bounded = np.isfinite(self.problem.lower[n:]) & np.isinf(self.problem.upper[n:])
        new[is_bounded] += MARGIN * max(1.0, new[is_bounded].sum() / max(1, is_bounded.sum()))
        return point

    def original_objective(self, x: Vector, objective: float) -> float:
        return self.model.values_at(self.original_point(x))[0]

    def shortened(self, answer: Record) -> Record:
        """The values are those of the original's own functions."""
        record, original = super().shortened(answer), self.original
        objective, record.constraints = self.model.values_at(record.x)
        sign = -1 if original.maximize else 1
        record.update(fun=sign * objective, jac=sign * gradient_at(self.model, record.x))
        record.violation = violations(original, record.x, record.constraints).max(initial=0.0)
        record.kink_multipliers = answer.multipliers[original.m :]
        return record
