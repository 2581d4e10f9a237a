"""Finds the choices between two branches that are continuous, and so are kinks."""

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.expressions.graph import Op
from algencan.problem import Problem
from algencan.reformulations.kinks.view import Indices, Table, View, kink_table

#: What rounding may leave of fingerprints that are equal, as a share of their terms.
ROUNDING = 1e-11
#: The distances of the points at which curved branches are compared, as shares of x. Each is tried both ways.
DISTANCES = np.geomspace(1e-3, 30, 20)


def find_choices(view: View, problem: Problem, x: Vector) -> Table:
    """On one side of its switch, such a choice's branches differ by a multiple of it. Failing that, it is guessed."""
    nodes = view.nodes(Op.WHERE)
    nodes = nodes[_has_switch(view, nodes) & view.varies[view.operand(nodes)]]
    if not len(nodes):
        return kink_table(nodes)
    (left, right), yes, no = _sides(view, nodes), view.operand(nodes, 1), view.operand(nodes, 2)
    switch = view.prints[left] - view.prints[right]
    noise = np.abs(view.prints[left]) + np.abs(view.prints[right])
    above, below = (
        _ratio(_on_side(view, yes, side * switch), _on_side(view, no, side * switch), switch, noise) for side in (1, -1)
    )
    is_above = ~np.isnan(above) & (np.isnan(below) | (no <= yes))
    table = kink_table(nodes, base=np.where(is_above, no, yes), left=left, right=right)
    table["above"], table["below"] = np.where(is_above, above, 0), np.where(is_above, 0, below)
    _settle(view, table[(table["above"] == 0) & (table["below"] == 0)])
    if (is_curved := np.isnan(table["below"])).any():
        table[is_curved] = _guessed(view, nodes[is_curved], problem, x)
    table["watched"] = view.operand(nodes)
    return table[(table["above"] != 0) | (table["below"] != 0)]


def find_products(view: View) -> Table:
    """A multiple of a switch times a step in it, as in u (τ − (u < 0)) and u sign(u)."""
    op, products = view.listing.op, view.nodes(Op.MULTIPLY)
    nodes, position = np.repeat(products, 2), np.arange(2 * len(products)) % 2
    step, factor, shift = view.peeled(view.operand(nodes, position))
    is_step = (op[step] == Op.LESS) | (op[step] == Op.LESS_EQUAL) | (op[step] == Op.SIGN)
    nodes, position, step, factor, shift = (each[is_step] for each in (nodes, position, step, factor, shift))
    is_sign, first = op[step] == Op.SIGN, view.operand(step)
    left, right = view.operand(step, ~is_sign), np.where(is_sign, view.zero, first)
    line, a, b = (view.prints[each] for each in (view.operand(nodes, 1 - position), left, right))
    slope = _ratio(line, 0 * line, a - b, np.abs(a) + np.abs(b))
    table = kink_table(nodes, base=view.zero, left=left, right=right, watched=step)
    table["above"], table["below"] = slope * (shift + factor), slope * (factor * is_sign - shift)
    return table[~np.isnan(slope)]


def _settle(view: View, table: Table) -> None:
    """Choices between equal things become their bases, so that they hide no kinks."""
    listing = view.listing
    listing.op[table["node"]] = Op.SUM
    first = listing.start[table["node"]]
    listing.argument[first] = table["base"]
    listing.argument[first + 1] = listing.argument[first + 2] = view.zero


def _has_switch(view: View, nodes: Indices) -> np.ndarray:
    is_choice = view.listing.op[nodes] == Op.WHERE
    op = view.listing.op[view.operand(nodes[is_choice])]
    is_choice[is_choice] = (op == Op.LESS) | (op == Op.LESS_EQUAL)
    return is_choice


def _sides(view: View, nodes: Indices) -> tuple[Indices, Indices]:
    """A choice takes its first branch where the first of these is the greater."""
    return view.operand(view.operand(nodes), 1), view.operand(view.operand(nodes))


def _on_side(view: View, branches: Indices, switch: Vector) -> Vector:
    """The branches' fingerprints where the switch is above 0. That settles the further tiers of a tariff."""
    nodes, factor, shift = view.peeled(branches)
    lines = np.arange(len(nodes))
    while len(lines := lines[_has_switch(view, nodes[lines])]):
        left, right = _sides(view, nodes[lines])
        inner = view.prints[left] - view.prints[right]
        slope = inner[:, 1] / switch[lines, 1]
        rest = inner - slope[:, None] * switch[lines]
        rest[np.abs(rest) <= ROUNDING * np.abs(inner)] = 0
        is_settled = (rest[:, 2] == 0) & (slope * rest[:, 0] >= 0) & (slope != 0)
        lines, taken = lines[is_settled], np.where(slope[is_settled] > 0, 1, 2)
        nodes[lines], factor[lines], shift[lines] = view.peeled(
            view.operand(nodes[lines], taken), factor[lines], shift[lines]
        )
    return factor[:, None] * view.prints[nodes] + shift[:, None] * [1, 0, 0]


def _ratio(yes: Vector, no: Vector, switch: Vector, noise: Vector) -> Vector:
    """(yes − no) / switch where that is a number, and otherwise NaN."""
    ratio = np.where(yes == no, 0, (yes - no) / switch)[:, 1:2]
    fits = np.abs(yes - no - ratio * switch) <= ROUNDING * (np.abs(yes) + np.abs(no) + np.abs(ratio) * noise)
    return np.where(fits.all(axis=1), ratio[:, 0], np.nan)


def _guessed(view: View, nodes: Indices, problem: Problem, x: Vector) -> Table:
    """A choice whose branches change order with its switch, from x to just beyond that, is a max or a min there."""
    yes, no, random = view.operand(nodes, 1), view.operand(nodes, 2), np.random.default_rng(0)
    moves = [distance * np.maximum(1, np.abs(x)) * random.standard_normal(len(x)) for distance in DISTANCES]
    wanted = np.concatenate([*_sides(view, nodes), yes, no])
    points = (x + way * move for move in moves for way in (1, -1))
    samples = np.column_stack([view.values(wanted, point, problem.parameters) for point in points])
    a, b, y, z = samples.reshape(4, len(nodes), -1)
    switch, signs = a - b, np.sign((a - b) * (y - z))
    nearest = [np.where(side * switch > 0, side * switch, np.inf).min(axis=1) for side in (1, -1)]
    is_used = np.abs(switch) <= np.max([*nearest, np.abs(switch[:, 0])], axis=0)[:, None]
    rises, falls = (((signs == sign) | ~is_used).all(axis=1) & np.isfinite(nearest).all(axis=0) for sign in (1, -1))
    return kink_table(nodes, base=no, left=yes, right=no, above=rises, below=-1.0 * falls, is_guess=True)
