"""A tape's nodes as arrays, and the tables in which its kinks are written."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import Vector
from algencan.expressions.decompile import NodeValues, decompile
from algencan.expressions.graph import Op
from algencan.expressions.tape import Tape
from algencan.reformulations.kinks.sweeps import Listing

Table = NDArray[Any]
Indices = NDArray[np.integer]

#: The node is base + above * max(u, 0) + below * max(-u, 0), with the switch u = factor * left - right + shift.
#: `watched` is the node by which a solve sees the kink: itself, or its comparison.
KINK = np.dtype(
    [(name, np.int64) for name in ("node", "base", "left", "right", "watched")]
    + [(name, float) for name in ("above", "below", "factor", "shift")]
    + [("is_guess", bool)]
)
#: One of a node's entries. A norm is the root of the sum of weight * entry².
TERM = np.dtype([("node", np.int64), ("entry", np.int64), ("weight", float)])


class View:
    def __init__(self, tape: Tape, n: int) -> None:
        self.tape, self.zero, self._values = tape, n, NodeValues(tape)
        self.listing = Listing(*decompile(tape))
        table = self.listing.fingerprints(np.random.default_rng(0).uniform(1, 2, (self.listing.size, 2)))
        #: Nodes are affine functions of each other if their fingerprints are. The first column is the constant.
        self.prints, self.varies = table[:, :3], table[:, 3] > 0

    def values(self, nodes: Indices, x: Vector, parameters: Vector | None) -> Vector:
        return self._values.at(np.ascontiguousarray(x), parameters, self.listing.source[nodes])

    def nodes(self, *ops: Op) -> Indices:
        """Those with these operators that depend on x."""
        is_wanted = np.zeros(len(Op), bool)
        is_wanted[list(ops)] = True
        return np.flatnonzero(is_wanted[self.listing.op] & self.varies)

    def operand(self, nodes: Indices, position: int | NDArray[Any] = 0) -> Indices:
        return self.listing.argument[self.listing.start[nodes] + position]

    def peeled(self, nodes: Indices, factor: Any = 1.0, shift: Any = 0.0) -> tuple[Indices, Vector, Vector]:
        """The same factor * nodes + shift, with nodes that are no sums of one term."""
        listing, nodes, factor, shift = self.listing, nodes.copy(), factor + 0.0 * nodes, shift + 0.0 * nodes
        while (is_sum := (listing.op[nodes] == Op.SUM) & (listing.start[nodes + 1] == listing.start[nodes] + 1)).any():
            shift[is_sum] += factor[is_sum] * listing.constant[nodes[is_sum]]
            factor[is_sum] *= listing.weight[listing.start[nodes[is_sum]]]
            nodes[is_sum] = self.operand(nodes[is_sum])
        return nodes, factor, shift


def kink_table(node: Indices, **columns: Any) -> Table:
    table = np.zeros(len(node), KINK)
    for name, column in {"node": node, "factor": 1, "watched": node, **columns}.items():
        table[name] = column
    return table
