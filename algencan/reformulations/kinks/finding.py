"""Finds the kinks of a tape, and writes each as a smooth base plus the parts of a switch above and below 0."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import Vector
from algencan.expressions.decompile import NodeValues, decompile
from algencan.expressions.graph import Op
from algencan.expressions.tape import Tape
from algencan.problem import Problem
from algencan.reformulations.kinks.sweeps import EITHER, Listing

Table = NDArray[Any]
Indices = NDArray[np.integer]

#: The node is base + above * max(u, 0) + below * max(-u, 0), with the switch u = factor * left - right + shift.
#: A choice that is no multiple of its comparison is guessed to be a maximum or a minimum.
KINK = np.dtype(
    [(name, np.int64) for name in ("node", "base", "left", "right")]
    + [(name, float) for name in ("above", "below", "factor", "shift")]
    + [("is_guess", bool)]
)
#: One of a node's entries. A norm is the root of the sum of weight * entry².
TERM = np.dtype([("node", np.int64), ("entry", np.int64), ("weight", float)])
#: The distances of the points at which a choice's branches are compared, as shares of x. Each is tried both ways.
NEAR, FAR = np.repeat([1e-3, 3e-2], 3), np.repeat([1.0, 30.0, 1e4], 3)
#: What rounding may leave of numbers that are equal, as a share of their terms.
ROUNDING = 1e-11
#: Switches whose fingerprints share so many bits are the same.
BITS = 44


class Kinks:
    """The kinks of a problem's tape. Only its choices depend on x, which is where they are sampled."""

    def __init__(self, tape: Tape, problem: Problem, x: Vector) -> None:
        self.tape, self.zero, self._values = tape, problem.n, NodeValues(tape)
        self.listing = listing = Listing(*decompile(tape))
        self.prints = listing.fingerprints(np.random.default_rng(0).uniform(1, 2, (listing.size, 2)))
        choices = self._choices(problem, x)
        #: The arguments of these nodes keep their true values in a lifted problem, since they may make it jump.
        self.is_closed = (listing.op >= Op.FLOOR) & (listing.op <= Op.ROUND_DIGITS) | (listing.op == Op.WHERE)
        self.is_closed[choices["node"]] = False
        self.is_final = not choices["is_guess"].any() and not self.is_closed[listing.op == Op.WHERE].any()
        rows, unknown = np.full(problem.m + 1, EITHER, np.uint8), np.zeros((listing.size, 2))
        is_sharp = self._sharp(listing.effects(rows, self.is_closed.view(np.uint8), unknown) > 0)
        tables = np.concatenate([self._absolutes(), self._extremes(), choices]), self._norms(), self._lists()
        self.table, self.norms, self.lists = (table[is_sharp[table["node"]]] for table in tables)
        self._share_switches()

    @classmethod
    def at(cls, tape: Tape, problem: Problem, x: Vector, kept: "Kinks | None") -> "Kinks":
        """`kept`, if that is what would be found here."""
        if kept is None or kept.tape is not tape:
            return cls(tape, problem, x)
        found = kept if kept.is_final else cls(tape, problem, x)
        return kept if found is kept or np.array_equal(found.table, kept.table) else found

    def values(self, nodes: Indices, x: Vector, parameters: Vector | None) -> Vector:
        return self._values.at(np.ascontiguousarray(x), parameters, self.listing.source[nodes])

    def operand(self, nodes: Indices, position: int | Indices = 0) -> Indices:
        return self.listing.argument[self.listing.start[nodes] + position]

    def _nodes(self, *ops: Op) -> Indices:
        return np.flatnonzero(np.isin(self.listing.op, ops) & (self.prints[:, 3] > 0))

    def _absolutes(self) -> Table:
        nodes = self._nodes(Op.ABS)
        return _table(node=nodes, base=self.zero, left=self.operand(nodes), right=self.zero, above=1, below=1)

    def _extremes(self) -> Table:
        """The base is a number if it can be, and otherwise the earlier operand, so that chains stay sparse."""
        listing, nodes = self.listing, self._nodes(Op.MAXIMUM, Op.MINIMUM)
        first, second = self.operand(nodes), self.operand(nodes, 1)
        is_second = (listing.op[first] != Op.CONSTANT) & ((listing.op[second] == Op.CONSTANT) | (second < first))
        base, other = np.where(is_second, second, first), np.where(is_second, first, second)
        is_maximum = listing.op[nodes] == Op.MAXIMUM
        table = _table(node=nodes, base=base, left=other, right=base, above=is_maximum, below=is_maximum - 1.0)
        table = table[np.isfinite(self.prints[base, 0] + self.prints[other, 0])]
        self._look_through_hinges(table)
        return table

    def _look_through_hinges(self, table: Table) -> None:
        """In clip(a, low, high) both kinks are those of a itself, which lets the next tier of a tariff share one."""
        listing = self.listing
        lines = np.flatnonzero(listing.op[table["right"]] == Op.CONSTANT)
        inner, factor, shift = table["left"][lines], np.ones(len(lines)), -listing.constant[table["right"][lines]]
        while (
            is_affine := (listing.op[inner] == Op.SUM) & (listing.start[inner + 1] == listing.start[inner] + 1)
        ).any():
            shift[is_affine] += factor[is_affine] * listing.constant[inner[is_affine]]
            factor[is_affine] *= listing.weight[listing.start[inner[is_affine]]]
            inner[is_affine] = self.operand(inner[is_affine])
        line_of = np.full(listing.size, -1)
        line_of[table["node"][lines]] = lines
        hinge = table[line_of[inner]]
        # On the hinge's flat side the switch is constant. If it changes sign on the other, that part is the same for a.
        rises, flat = factor * (hinge["above"] + hinge["below"]), factor * listing.constant[hinge["right"]] + shift
        is_seen = (line_of[inner] >= 0) & (rises * flat < 0)
        seen, is_above = table[lines[is_seen]], rises[is_seen] > 0
        sign = seen["above"] + seen["below"]
        seen["base"] = np.where(is_above == (sign > 0), seen["base"], seen["left"])
        seen["above"], seen["below"] = sign * is_above, sign * ~is_above
        seen["left"], seen["right"] = hinge["left"][is_seen], self.zero
        seen["factor"], seen["shift"] = factor[is_seen], shift[is_seen]
        table[lines[is_seen]] = seen

    def _choices(self, problem: Problem, x: Vector) -> Table:
        """Those whose branches differ by a multiple of the switch on one of its sides, or else have its sign."""
        nodes = self._nodes(Op.WHERE)
        nodes = nodes[np.isin(self.listing.op[self.operand(nodes)], (Op.LESS, Op.LESS_EQUAL))]
        condition, yes, no = (self.operand(nodes, position) for position in range(3))
        left, right = self.operand(condition, 1), self.operand(condition)
        if not len(nodes):
            return _table(node=nodes)
        a, b, y, z = self._samples(problem, x, np.concatenate([left, right, yes, no])).reshape(4, len(nodes), -1)
        switch, jump, noise = a - b, y - z, ROUNDING * (np.abs(y) + np.abs(z))
        above, below = (_slope(switch, jump, noise, side * switch > 0) for side in (1, -1))
        is_above = ~np.isnan(above) & (np.isnan(below) | (no <= yes))
        table = _table(node=nodes, base=np.where(is_above, no, yes), left=left, right=right)
        table["above"], table["below"] = np.where(is_above, above, 0), np.where(is_above, 0, below)
        near = slice(2 * len(NEAR))
        sign = np.where(everywhere := _sign(switch, jump), everywhere, _sign(switch[:, near], jump[:, near]))
        guessed = _table(
            node=nodes, base=no, left=yes, right=no, is_guess=True, above=sign > 0, below=-1.0 * (sign < 0)
        )
        table = np.where(np.isnan(table["below"]), guessed, table)
        return table[(table["above"] != 0) | (table["below"] != 0)]

    def _samples(self, problem: Problem, x: Vector, nodes: Indices) -> Vector:
        """The nodes' values around x, in columns. The parameters move too, so that what is found holds for all."""
        random, columns = np.random.default_rng(0), []
        centre = np.append(x, [] if problem.parameters is None else problem.parameters)
        for distance in (*NEAR, *FAR):
            move = distance * np.maximum(1, np.abs(centre)) * random.standard_normal(len(centre))
            columns += [self.values(nodes, *np.split(point, [len(x)])) for point in (centre + move, centre - move)]
        return np.column_stack(columns)

    def _norms(self) -> Table:
        listing, roots, hypots = self.listing, self._nodes(Op.SQRT), self._nodes(Op.HYPOT)
        owner, node, weight = roots, self.operand(roots), np.ones(len(roots))
        while (is_sum := (listing.op[node] == Op.SUM) & (listing.constant[node] == 0)).any():
            counts = np.where(is_sum, listing.start[node + 1] - listing.start[node], 1)
            if counts.sum() > len(listing.argument):  # shared sums of sums would unfold without end
                break
            position = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            owner, node, weight, is_sum = (np.repeat(each, counts) for each in (owner, node, weight, is_sum))
            places = (listing.start[node] + position)[is_sum]
            node[is_sum], weight[is_sum] = listing.argument[places], weight[is_sum] * listing.weight[places]
        is_norm = ~np.isin(owner, owner[(listing.op[node] != Op.SQUARE) | (weight <= 0)])
        norms = np.zeros(is_norm.sum() + 2 * len(hypots), TERM)
        norms["node"] = np.append(owner[is_norm], np.repeat(hypots, 2))
        norms["entry"] = np.append(self.operand(node[is_norm]), self.operand(hypots[:, None], np.arange(2)))
        norms["weight"] = np.append(weight[is_norm], np.ones(2 * len(hypots)))
        return norms[np.argsort(norms["node"], kind="stable")]

    def _lists(self) -> Table:
        """The entries of the sums of the largest."""
        is_largest = (self.listing.op == Op.LARGEST) & (self.prints[:, 3] > 0)
        counts = np.diff(self.listing.start)
        lists = np.zeros(counts[is_largest].sum(), TERM)
        lists["node"] = np.repeat(np.flatnonzero(is_largest), counts[is_largest])
        lists["entry"] = self.listing.argument[np.repeat(is_largest, counts)]
        return lists

    def _sharp(self, is_reached: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The nodes with a use that keeps a kink sharp. |u|², max(u, 0)² and u |u| have slopes everywhere."""
        listing, op = self.listing, self.listing.op
        uses = np.repeat(is_reached & ~self.is_closed, np.diff(listing.start))
        powers = self._nodes(Op.SQUARE, Op.POWER)
        exponent = self.operand(powers, op[powers] == Op.POWER)
        powers = powers[(op[powers] == Op.SQUARE) | (op[exponent] == Op.CONSTANT) & (listing.constant[exponent] > 1)]
        vanishes = np.isin(op, (Op.ABS, Op.SQRT, Op.HYPOT))
        hinges = self._nodes(Op.MAXIMUM, Op.MINIMUM)
        vanishes[hinges] = np.any([~self.prints[self.operand(hinges, side), :3].any(axis=1) for side in (0, 1)], axis=0)
        uses[listing.start[powers[vanishes[self.operand(powers)]]]] = False
        products = self._nodes(Op.MULTIPLY)
        for side in 0, 1:
            chosen = products[op[self.operand(products, side)] == Op.ABS]
            is_own = self.operand(self.operand(chosen, side)) == self.operand(chosen, 1 - side)
            uses[listing.start[chosen[is_own]] + side] = False
        is_sharp = np.zeros(listing.size, bool)
        is_sharp[listing.argument[uses]] = True
        comparisons = np.flatnonzero(is_sharp & np.isin(op, (Op.LESS, Op.LESS_EQUAL)))
        is_sharp[self.operand(comparisons[:, None], np.arange(2))] = True
        return is_sharp & is_reached

    def _share_switches(self) -> None:
        """Set `switches`, of which no two are multiples of each other, and each kink's number among them."""
        table = self.table
        prints = table["factor"][:, None] * self.prints[table["left"]] - self.prints[table["right"]]
        varies = (self.prints[table["left"], 3] + self.prints[table["right"], 3] > 0) & (prints[:, 1] != 0)
        table, prints = table[varies], prints[varies]
        fractions, exponents = np.frexp((prints[:, 0] + table["shift"] + 0.0, prints[:, 2]) / prints[:, 1])
        keys = np.ldexp(np.round(fractions * 2.0**BITS), exponents)
        _, first, self.switch_of = np.unique(keys[0] + 1j * keys[1], return_index=True, return_inverse=True)
        order = np.argsort(first)  # the order of the model, whose neighbours share their data
        self.switches, self.switch_of = table[first[order]], np.argsort(order)[self.switch_of]
        ratio = prints[:, 1] / prints[first[order], 1][self.switch_of]
        parts = np.abs(ratio) * np.where(ratio > 0, (table["above"], table["below"]), (table["below"], table["above"]))
        table["above"], table["below"] = parts
        self.table = table


def _table(node: Indices, **columns: Any) -> Table:
    table = np.zeros(len(node), KINK)
    for name, column in {"node": node, "factor": 1, **columns}.items():
        table[name] = column
    return table


def _slope(switch: Vector, jump: Vector, noise: Vector, is_used: NDArray[np.bool_]) -> Vector:
    """For each line the ratio of jump to switch if it is the same at all used samples, and otherwise NaN."""
    is_used = is_used & np.isfinite(switch) & np.isfinite(jump)
    farthest = np.where(is_used, np.abs(switch), 0).argmax(axis=1)[:, None]
    slope = np.take_along_axis(jump / switch, farthest, axis=1)
    fits = np.abs(jump - slope * switch) <= noise + ROUNDING * np.abs(slope)
    return np.where((fits | ~is_used).all(axis=1) & (is_used.sum(axis=1) >= 2), slope[:, 0], np.nan)


def _sign(switch: Vector, jump: Vector) -> Vector:
    """For each line the sign of jump * switch if it is the same at all samples, on both sides; otherwise 0."""
    signs = np.sign(switch * jump)
    is_same = (signs == signs[:, :1]).all(axis=1) & (switch > 0).any(axis=1) & (switch < 0).any(axis=1)
    return np.where(is_same, signs[:, 0], 0.0)
