"""The three kinds of kink, each with the variables and the rows that stand in for it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.expressions.graph import Graph, Nodes
from algencan.reformulations.cones import Cones
from algencan.reformulations.kinks.finding import Kinks
from algencan.reformulations.kinks.sweeps import EITHER, PAYS
from algencan.reformulations.kinks.view import Indices, Table
from algencan.reformulations.pairs.forms import Pairs


class Kind(ABC):
    """Each of `nodes` becomes one of `bases` plus one of the addends. The variables are numbered from `first`."""

    nodes: Indices
    bases: Indices
    lower: Vector
    upper: Vector
    #: For each variable and for each row, the number of its kink among these.
    owners: Indices
    row_owners: Indices

    @abstractmethod
    def addends(self, graph: Graph) -> Nodes: ...

    @abstractmethod
    def rows(self, graph: Graph, lifted: Indices) -> Nodes:
        """Those that tie the variables to the model, whose nodes have the numbers `lifted`. They are 0."""

    @abstractmethod
    def values(self, x: Vector, parameters: Vector | None) -> Vector:
        """The true values of the variables."""

    @abstractmethod
    def distances(self, point: Vector) -> Vector:
        """From each kink, at a lifted point with true values."""


class Switches(Kind):
    """A switch u is p − q with p, q ≥ 0. That is exact if one of them is 0, as it is where more of both only costs."""

    def __init__(self, kinks: Kinks, first: int, effects: Indices, ranges: Vector) -> None:
        self.kinks, table, switches = kinks, kinks.table, kinks.switches
        self.nodes, self.bases = table["node"], table["base"]
        self.row_owners = np.arange(len(switches))
        self.owners = np.repeat(self.row_owners, 2)
        self.parts = first + np.arange(2 * len(switches)).reshape(-1, 2)
        # A switch with one sign throughout the bounds needs just one part, and no bound to repeat theirs.
        reach = np.sort(switches["factor"][:, None] * ranges[switches["left"]], axis=1)
        reach += switches["shift"][:, None] - ranges[switches["right"], ::-1]
        is_idle = np.column_stack([(reach[:, 1] <= 0) & (reach[:, 0] < 0), reach[:, 0] >= 0])
        self.lower, self.upper = np.where(is_idle[:, ::-1], -np.inf, 0).ravel(), np.where(is_idle, 0, np.inf).ravel()
        effect, of_excess = effects[self.nodes], np.zeros(len(switches), np.uint8)
        is_turned = (table["above"] + table["below"] < 0) & (effect > 0) & (effect < EITHER)
        np.bitwise_or.at(of_excess, kinks.switch_of, np.where(is_turned, EITHER - effect, effect).astype(np.uint8))
        #: Where more of both parts may pay, they are a complementary pair. Where it surely does, the kink is concave.
        self.may_pay = of_excess & PAYS > 0
        is_paired = self.may_pay & ~is_idle.any(axis=1)
        self.is_concave = bool((is_paired & (of_excess == PAYS)).any())
        self.pairs = Pairs(self.parts[is_paired], np.ones((is_paired.sum(), 2)))

    def addends(self, graph: Graph) -> Nodes:
        table = self.kinks.table
        return _weighted(graph, self.parts[self.kinks.switch_of].T, (table["above"], table["below"]))

    def rows(self, graph: Graph, lifted: Indices) -> Nodes:
        switches = self.kinks.switches
        terms = lifted[switches["left"]], lifted[switches["right"]], *self.parts.T
        return _weighted(graph, terms, (switches["factor"], -1, -1, 1), switches["shift"])

    def values(self, x: Vector, parameters: Vector | None) -> Vector:
        switches = self.kinks.switches
        left, right = (self.kinks.values(switches[name], x, parameters) for name in ("left", "right"))
        return _parts(switches["factor"] * left - right + switches["shift"])

    def distances(self, point: Vector) -> Vector:
        return point[self.parts].max(axis=1)

    def guesses_hold(self, x: Vector, parameters: Vector | None, error: float, near: float) -> bool:
        """Whether the choices that were taken for a max or a min are that here, and have a kink only if they switch."""
        kinks, table = self.kinks, self.kinks.table[self.kinks.table["is_guess"]]
        if not len(table):
            return True
        condition = kinks.operand(table["node"])
        nodes = np.concatenate([kinks.operand(condition, 1), kinks.operand(condition), table["left"], table["right"]])
        a, b, yes, no = kinks.values(nodes, x, parameters).reshape(4, -1)
        agrees = (table["above"] + table["below"]) * (yes - no) * (a - b) > 0
        return bool(np.where(np.abs(yes - no) <= error, np.abs(a - b) <= near, agrees).all())


class Norms(Kind):
    """A norm is a cone, with a variable for each component and one for its length, which is at least `floor`."""

    def __init__(self, kinks: Kinks, first: int, terms: Table, floor: float) -> None:
        self.kinks, self.terms = kinks, terms
        self.nodes, self.row_owners, sizes = np.unique(terms["node"], return_inverse=True, return_counts=True)
        self.owners = np.append(self.row_owners, np.arange(len(sizes)))
        self.bases = np.full(len(sizes), kinks.zero)
        self.cones = Cones(first + len(terms) + np.arange(len(sizes)), sizes, first + np.arange(len(terms)))
        self.lower = np.append(np.full(len(terms), -np.inf), np.full(len(sizes), floor))
        self.upper = np.full(len(self.lower), np.inf)

    def addends(self, graph: Graph) -> Nodes:
        return self.cones.write(graph)

    def rows(self, graph: Graph, lifted: Indices) -> Nodes:
        terms = lifted[self.terms["entry"]], self.cones.components
        return _weighted(graph, terms, (np.sqrt(self.terms["weight"]), -1))

    def values(self, x: Vector, parameters: Vector | None) -> Vector:
        components = np.sqrt(self.terms["weight"]) * self.kinks.values(self.terms["entry"], x, parameters)
        return np.append(components, self.kinks.values(self.nodes, x, parameters))

    def distances(self, point: Vector) -> Vector:
        return self.cones.norms(point)


class Largest(Kind):
    """The sum of the k largest entries a is the least of k t + Σ max(a − t, 0) over t."""

    def __init__(self, kinks: Kinks, first: int, terms: Table) -> None:
        self.kinks, self.entries = kinks, terms["entry"]
        self.nodes, self.row_owners, sizes = np.unique(terms["node"], return_inverse=True, return_counts=True)
        self.owners = np.append(np.repeat(self.row_owners, 2), np.arange(len(sizes)))
        self.bases, self.starts = np.full(len(sizes), kinks.zero), np.append(0, np.cumsum(sizes))
        self.counts = kinks.listing.constant[self.nodes].astype(int)
        self.parts = first + np.arange(2 * len(terms)).reshape(-1, 2)
        self.levels = first + self.parts.size + np.arange(len(sizes))
        self.lower = np.append(np.zeros(self.parts.size), np.full(len(sizes), -np.inf))
        self.upper = np.full(len(self.lower), np.inf)

    def addends(self, graph: Graph) -> Nodes:
        return _weighted(graph, (graph.sums(self.starts, self.parts[:, 0]), self.levels), (1, self.counts))

    def rows(self, graph: Graph, lifted: Indices) -> Nodes:
        return _weighted(graph, (lifted[self.entries], self.levels[self.row_owners], *self.parts.T), (1, -1, -1, 1))

    def values(self, x: Vector, parameters: Vector | None) -> Vector:
        entries = self.kinks.values(self.entries, x, parameters)
        falling, last = entries[np.lexsort((-entries, self.row_owners))], self.starts[:-1] + self.counts - 1
        levels = (falling[last] + falling[np.minimum(last + 1, self.starts[1:] - 1)]) / 2
        return np.append(_parts(entries - levels[self.row_owners]), levels)

    def distances(self, point: Vector) -> Vector:
        return np.minimum.reduceat(point[self.parts].max(axis=1), self.starts[:-1])


def _parts(switches: Vector) -> Vector:
    return np.maximum(np.column_stack([switches, -switches]), 0).ravel()


def _weighted(graph: Graph, nodes: Any, weights: Any, constants: Any = 0.0) -> Nodes:
    """For each line, a sum over these columns."""
    nodes = np.column_stack(tuple(nodes))
    weights = np.column_stack([np.broadcast_to(weight, len(nodes)) for weight in weights])
    return graph.sums(nodes.shape[1] * np.arange(len(nodes) + 1), nodes, weights.ravel(), constants)
