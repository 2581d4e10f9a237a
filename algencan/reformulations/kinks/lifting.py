"""The smooth problem in which each kink has variables of its own.

A switch u becomes p − q with p, q ≥ 0, and a kink a sum of p and q. That is exact if one of them is 0, which the
solution sees to where the kink is convex; elsewhere they are a complementary pair. A norm becomes a cone.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import Vector
from algencan.core.model import Model
from algencan.expressions.graph import Graph, Nodes, Op
from algencan.expressions.tape import Tape
from algencan.problem import Problem
from algencan.record import Record
from algencan.reformulations.cones import Cones
from algencan.reformulations.extension import Extension
from algencan.reformulations.kinks.finding import Indices, Kinks
from algencan.reformulations.kinks.sweeps import COSTS, EITHER, PAYS, gradient_at
from algencan.reformulations.pairs.forms import Pairs, violations
from algencan.reformulations.series import TOUCHING

#: The radius within which the tip of a norm is rounded, as a share of the feasibility tolerance.
TIP = 0.1
#: A norm that is not known to be convex in its place is lifted only if it is this small where the solve stuck.
NEAR_TIP = 1e-3


class Lifting(Extension):
    """The new variables are p and q of each switch, the norms' components, and their lengths."""

    name = "lifted kinks"

    def __init__(self, original: Problem, kinks: Kinks, x: Vector, tolerance: float, kept: "Lifting | None") -> None:
        self.original, self.kinks, self.tolerance = original, kinks, tolerance
        listing, table, switches = kinks.listing, kinks.table, kinks.switches
        ranges = listing.ranges(original.lower, original.upper, original.parameters)
        effects = listing.effects(_row_effects(original), kinks.is_closed.view(np.uint8), ranges)
        self._choose_norms(effects, ranges, x)

        # A switch with one sign throughout the bounds needs just one part, and no bound to repeat theirs.
        reach = np.sort(switches["factor"][:, None] * ranges[switches["left"]], axis=1)
        reach += switches["shift"][:, None] - ranges[switches["right"], ::-1]
        is_idle = np.column_stack([(reach[:, 1] <= 0) & (reach[:, 0] < 0), reach[:, 0] >= 0])
        free = np.full(len(self.norms), np.inf)
        lower = [np.where(is_idle[:, ::-1], -np.inf, 0).ravel(), -free, np.full(len(self.cones), TIP * tolerance)]
        upper = [np.where(is_idle, 0, np.inf).ravel(), free, np.full(len(self.cones), np.inf)]
        is_same = kept is not None and kept.kinks is kinks and np.array_equal(kept.norms, self.norms)
        tape = (
            kept.problem._functions
            if kept and is_same
            else self._tape()
            if self.parts.size or len(self.cones)
            else kinks.tape
        )
        self.extend(original, tape, np.concatenate(lower), np.concatenate(upper), len(switches) + len(self.norms))
        self.problem.complements = original.complements

        effect, excess = effects[table["node"]], np.zeros(len(switches), np.uint8)
        is_turned = (table["above"] + table["below"] < 0) & (effect > 0) & (effect < EITHER)
        np.bitwise_or.at(excess, kinks.switch_of, np.where(is_turned, EITHER - effect, effect).astype(np.uint8))
        #: Whether the problem may gain when both parts of a switch grow; and whether it surely does for some switch.
        self.is_paired = (excess & PAYS > 0) & ~is_idle.any(axis=1)
        self.is_concave = bool((self.is_paired & (excess == PAYS)).any())
        self.pairs = Pairs(self.parts[self.is_paired], np.ones((self.is_paired.sum(), 2)))

    def _choose_norms(self, effects: Indices, ranges: Vector, x: Vector) -> None:
        kinks, norms = self.kinks, self.kinks.norms
        is_near = kinks.values(norms["node"], x, self.original.parameters) <= NEAR_TIP
        effect = effects[norms["node"]]
        self.norms = norms[((effect == COSTS) | (effect == EITHER) & is_near) & (ranges[norms["node"], 0] == 0)]
        self._convex_norms = norms["node"][effect == COSTS]
        self.norm_nodes, sizes = np.unique(self.norms["node"], return_counts=True)
        ends = self.original.n + np.cumsum([0, 2 * len(kinks.switches), len(self.norms), len(sizes)])
        self.parts = np.arange(*ends[:2]).reshape(-1, 2)
        self.cones = Cones(np.arange(*ends[2:]), sizes, np.arange(*ends[1:3]))

    def _tape(self) -> Tape:
        """The graph is written twice: as it is, for the arguments of closed nodes, and with its kinks replaced."""
        kinks, listing, table, n = self.kinks, self.kinks.listing, self.kinks.table, self.original.n
        size = n + self.parts.size + len(self.norms) + len(self.cones)
        graph = Graph(size, kinks.tape.parameter_count, kinks.tape.externals)
        parts = _weighted(graph, self.parts[kinks.switch_of].T, (table["above"], table["below"]))
        addends, nodes = np.append(parts, self.cones.write(graph)), np.append(table["node"], self.norm_nodes)

        def copy(op: Any, constant: Vector, arguments: Indices) -> Nodes:
            return graph._append(op[n:], listing.start[n + 1 :], constant[n:], arguments, listing.weight)

        true = np.append(np.arange(n), len(graph) + np.arange(listing.size - n))
        copy(listing.op, listing.constant, true[listing.argument])
        lifted = np.append(np.arange(n), len(graph) + np.arange(listing.size - n))
        arguments, counts = lifted[listing.argument], np.diff(listing.start)
        is_closed = np.repeat(kinks.is_closed, counts)
        arguments[is_closed] = true[listing.argument[is_closed]]
        bases = lifted[np.append(table["base"], np.full(len(self.cones), kinks.zero))]
        for position, replacement in enumerate((addends, bases, np.full(len(nodes), lifted[kinks.zero]))):
            has_place = counts[nodes] > position
            arguments[listing.start[nodes[has_place]] + position] = replacement[has_place]
        op = listing.op.copy()
        op[nodes] = Op.SUM
        copy(op, listing.constant, arguments)

        switches, norms = kinks.switches, self.norms
        terms = lifted[switches["left"]], lifted[switches["right"]], *self.parts.T
        splits = _weighted(graph, terms, (switches["factor"], -1, -1, 1), switches["shift"])
        links = _weighted(graph, (lifted[norms["component"]], self.cones.components), (np.sqrt(norms["weight"]), -1))
        return graph.compile(lifted[-1], np.concatenate([lifted[-1 - self.original.m : -1], splits, links]))

    def tight(self, x: Vector) -> Vector:
        """The lifted point whose new variables have the values that x gives them."""
        x, parameters = self.original_point(x), self.original.parameters
        switches = self.kinks.switch_values(self.kinks.switches, x, parameters)
        components = np.sqrt(self.norms["weight"]) * self.kinks.values(self.norms["component"], x, parameters)
        parts = np.maximum(np.column_stack([switches, -switches]), 0).ravel()
        point = np.nan_to_num(np.concatenate([x, parts, components, np.zeros(len(self.cones))]))
        point[self.cones.lengths] = self.cones.norms(point)
        return np.clip(point, self.problem.lower, self.problem.upper)

    def tightened(self, x: Vector) -> Vector:
        """As `tight`, but a cone at its tip stays as it is, since its direction is lost in the rounding of x."""
        point, cones = self.tight(x), self.cones
        is_kept = np.maximum(cones.norms(point - x), np.abs(point - x)[cones.lengths]) <= self.tolerance
        kept = np.append(cones.lengths[is_kept], cones.components[np.repeat(is_kept, cones.sizes)])
        point[kept] = x[kept]
        return point

    def is_tight(self, x: Vector) -> bool:
        return bool((np.abs(self.tightened(x) - x) <= self.tolerance * np.maximum(1, np.abs(x))).all())

    def sources(self) -> Indices:
        """The nodes of the tape for which lifting is sure to be exact. A choice stands there as its comparison."""
        kinks, nodes = self.kinks, self.kinks.table["node"]
        nodes = np.where(kinks.listing.op[nodes] == Op.WHERE, kinks.operand(nodes), nodes)
        return kinks.listing.source[np.append(nodes, np.intersect1d(self.norm_nodes, self._convex_norms))]

    def touched(self, x: Vector, distance: float = TOUCHING) -> NDArray[np.bool_]:
        """For each switch and then each norm, whether x is at its kink."""
        point = self.tight(x)
        is_split = (self.problem.lower < self.problem.upper)[self.parts].all(axis=1)
        return np.append(is_split & (point[self.parts].max(axis=1) <= distance), self.cones.norms(point) <= distance)

    def is_faithful(self, x: Vector) -> bool:
        """Whether the choices, which were only sampled, have here the values and the kinks that they were given."""
        kinks, parameters = self.kinks, self.original.parameters
        is_choice = kinks.listing.op[kinks.table["node"]] == Op.WHERE
        table, point, x = kinks.table[is_choice], self.tight(x), self.original_point(x)
        p, q = point[self.parts[kinks.switch_of[is_choice]]].T
        condition = kinks.operand(table["node"])
        a, b, yes, no, base = (
            kinks.values(nodes, x, parameters)
            for nodes in (*(kinks.operand(of, place) for of, place in
                            ((condition, 0), (condition, 1), (table["node"], 1), (table["node"], 2))), table["base"])
        )  # fmt: skip
        added = table["above"] * p + table["below"] * q
        is_right = np.abs(base + added - np.where(a < b, yes, no)) <= self.tolerance * (1 + np.abs(base))
        is_false_kink = (table["guess"] > 0) & (p + q <= self.tolerance) & (np.abs(a - b) > TOUCHING)
        return bool((is_right & ~is_false_kink).all())

    def forward(self, start: Mapping[str, Any]) -> Mapping[str, Any]:
        if "multipliers" not in start:
            return {"x": self.tight(start["x"])}
        more, known = self.problem.m - self.original.m, np.ravel(start.get("kink_multipliers", ()))
        multipliers = np.append(start["multipliers"], known if len(known) == more else np.zeros(more))
        scales = np.append(start["constraint_scales"], np.ones(more))
        return {**start, "x": self.tight(start["x"]), "multipliers": multipliers, "constraint_scales": scales}

    def original_objective(self, x: Vector, objective: float) -> float:
        return self.model.values_at(self.original_point(x))[0]

    @cached_property
    def model(self) -> Model:
        return self.original._new_model()

    def shortened(self, answer: Record) -> Record:
        """The values are those of the original's own functions."""
        record, original = super().shortened(answer), self.original
        objective, record.constraints = self.model.values_at(record.x)
        sign = -1 if original.maximize else 1
        record.update(fun=sign * objective, jac=sign * gradient_at(self.model, record.x))
        record.violation = violations(original, record.x, record.constraints).max(initial=0.0)
        record.update(kinks=int(self.touched(record.x).sum()), kink_multipliers=answer.multipliers[original.m :])
        return record


def _row_effects(problem: Problem) -> NDArray[np.uint8]:
    effects = COSTS * np.isfinite(problem.constraint_upper) + PAYS * np.isfinite(problem.constraint_lower)
    effects[problem._paired_rows] = EITHER
    return np.append(effects, COSTS).astype(np.uint8)


def _weighted(graph: Graph, nodes: Any, weights: Any, constants: Any = 0.0) -> Nodes:
    """For each line, a sum over these columns."""
    nodes = np.column_stack(tuple(nodes))
    weights = np.column_stack([np.broadcast_to(weight, len(nodes)) for weight in weights])
    return graph.sums(nodes.shape[1] * np.arange(len(nodes) + 1), nodes, weights.ravel(), constants)
