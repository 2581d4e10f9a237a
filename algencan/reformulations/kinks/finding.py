"""Finds the kinks of a tape, and writes each as a smooth base plus the parts of a switch above and below 0."""

import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import Vector
from algencan.expressions.graph import Op
from algencan.expressions.tape import Tape
from algencan.problem import Problem
from algencan.reformulations.kinks.choices import find_choices, find_products
from algencan.reformulations.kinks.sweeps import EITHER
from algencan.reformulations.kinks.view import TERM, Table, View, kink_table

#: Switches whose fingerprints share so many bits are the same.
BITS = 44


class Kinks(View):
    """The kinks of a problem's tape. Only guesses about its choices depend on x."""

    def __init__(self, tape: Tape, problem: Problem, x: Vector) -> None:
        super().__init__(tape, problem.n)
        op, choices = self.listing.op, find_choices(self, problem, x)
        #: The arguments of these nodes keep their true values in a lifted problem, since they may make it jump.
        self.is_closed, wheres = (op >= Op.FLOOR) & (op <= Op.ROUND_DIGITS), self.nodes(Op.WHERE)
        self.is_closed[wheres] = self.varies[self.operand(wheres)]
        self.is_closed[choices["node"]] = False
        rows, unknown = np.full(problem.m + 1, EITHER, np.uint8), np.zeros((len(op), 2))
        is_sharp = self._sharp(self.listing.effects(rows, self.is_closed.view(np.uint8), unknown) > 0)
        tables = (
            np.concatenate([self._absolutes(), self._extremes(), choices, find_products(self)]),
            self._norms(),
            self._lists(),
        )
        self.table, self.norms, self.lists = (table[is_sharp[table["node"]]] for table in tables)
        #: Whether the same would be found at any x.
        self.is_final = not (self.table["is_guess"].any() or (self.is_closed & is_sharp)[op == Op.WHERE].any())
        self._share_switches()

    @classmethod
    def at(cls, tape: Tape, problem: Problem, x: Vector, kept: "Kinks | None") -> "Kinks":
        """`kept`, if that is what would be found here."""
        if kept is None or kept.tape is not tape:
            return cls(tape, problem, x)
        found = kept if kept.is_final else cls(tape, problem, x)
        return kept if found is kept or np.array_equal(found.table, kept.table) else found

    def _absolutes(self) -> Table:
        nodes = self.nodes(Op.ABS)
        return kink_table(nodes, base=self.zero, left=self.operand(nodes), right=self.zero, above=1, below=1)

    def _extremes(self) -> Table:
        """The base is a number if it can be, and otherwise the earlier operand, so that chains stay sparse."""
        listing, nodes = self.listing, self.nodes(Op.MAXIMUM, Op.MINIMUM)
        first, second = self.operand(nodes), self.operand(nodes, 1)
        is_second = (listing.op[first] != Op.CONSTANT) & ((listing.op[second] == Op.CONSTANT) | (second < first))
        base, other = np.where(is_second, second, first), np.where(is_second, first, second)
        is_maximum = listing.op[nodes] == Op.MAXIMUM
        table = kink_table(nodes, base=base, left=other, right=base, above=is_maximum, below=is_maximum - 1.0)
        table = table[np.isfinite(self.prints[base, 0] + self.prints[other, 0])]
        self._look_through_hinges(table)
        return table

    def _look_through_hinges(self, table: Table) -> None:
        """In clip(a, low, high) both kinks are those of a itself, which lets the next tier of a tariff share one."""
        listing = self.listing
        lines = np.flatnonzero(listing.op[table["right"]] == Op.CONSTANT)
        inner, factor, shift = self.peeled(table["left"][lines], 1.0, -listing.constant[table["right"][lines]])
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

    def _norms(self) -> Table:
        listing, roots, hypots = self.listing, self.nodes(Op.SQRT), self.nodes(Op.HYPOT)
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
        is_largest = (self.listing.op == Op.LARGEST) & self.varies
        counts = np.diff(self.listing.start)
        lists = np.zeros(counts[is_largest].sum(), TERM)
        lists["node"] = np.repeat(np.flatnonzero(is_largest), counts[is_largest])
        lists["entry"] = self.listing.argument[np.repeat(is_largest, counts)]
        return lists

    def _sharp(self, is_reached: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The nodes with a use that keeps a kink sharp. |u|², max(u, 0)² and u |u| have slopes everywhere."""
        listing, op = self.listing, self.listing.op
        uses = np.repeat(is_reached & ~self.is_closed, np.diff(listing.start))
        powers = self.nodes(Op.SQUARE, Op.POWER)
        exponent = self.operand(powers, op[powers] == Op.POWER)
        powers = powers[(op[powers] == Op.SQUARE) | (op[exponent] == Op.CONSTANT) & (listing.constant[exponent] > 1)]
        vanishes = (op == Op.ABS) | (op == Op.SQRT) | (op == Op.HYPOT)
        hinges = self.nodes(Op.MAXIMUM, Op.MINIMUM)
        vanishes[hinges] = np.any([~self.prints[self.operand(hinges, side)].any(axis=1) for side in (0, 1)], axis=0)
        uses[listing.start[powers[vanishes[self.operand(powers)]]]] = False
        products = self.nodes(Op.MULTIPLY)
        for side in 0, 1:
            chosen = products[op[self.operand(products, side)] == Op.ABS]
            is_own = self.operand(self.operand(chosen, side)) == self.operand(chosen, 1 - side)
            uses[listing.start[chosen[is_own]] + side] = False
        is_sharp = np.zeros(listing.size, bool)
        is_sharp[listing.argument[uses]] = True
        comparisons = np.flatnonzero(is_sharp & ((op == Op.LESS) | (op == Op.LESS_EQUAL)))
        is_sharp[self.operand(comparisons[:, None], np.arange(2))] = True
        return is_sharp & is_reached

    def _share_switches(self) -> None:
        """Set `switches`, of which no two are multiples of each other, and each kink's number among them."""
        table = self.table
        prints = table["factor"][:, None] * self.prints[table["left"]] - self.prints[table["right"]]
        varies = (self.varies[table["left"]] | self.varies[table["right"]]) & (prints[:, 1] != 0)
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
