"""Tells from a function's values along a line whether it is smooth, has a kink, or is noisy.

A fourth difference that closes in on its own largest value shrinks with the fourth power of its spacing where the
function is smooth, with the first at a kink, and not at all under noise. The level is Moré and Wild's (2011).
"""

from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from algencan.callbacks.box import Box, irregular
from algencan.callbacks.conversion import Vector
from algencan.callbacks.differences.sampler import Calls

#: Places along a line, with the point itself at 0. They are uneven, or a staircase could pass for a slope.
NODES = np.array([-3.0, -2.17, -0.94, 0.0, 1.19, 1.93, 3.07, 4.23, 5.0])
#: As shares of the variables' sizes: the first spacing, and those that are tried while the function is flat.
SPACINGS = 3e-3, 3e-2, 0.3
#: Differences below this many rounding errors of a row's terms say nothing.
ROUNDING_MARGIN = 300
#: Halvings of the spacing: so many tell noise from a kink, and twice as many a kink from a sharp bend.
HALVINGS = 4
#: Over those halvings a difference keeps more than the first share under noise, and more than the second at a kink.
NOISE_KEEPS, KINK_KEEPS = 0.3, 0.01
#: A line passes through its point, rather than starts there, if a variable has room for this share of its steps.
ROOMY = 0.1
#: A fit that leaves less than this share of the roughness explains it.
EXPLAINED = 0.02
#: Jumps of more than this share of a row's terms are the function's own.
LOUDEST = 0.03


class Kind(Enum):
    SMOOTH, KINK, NOISE = range(3)


class Roughness(NamedTuple):
    kind: Kind
    #: For each row, the standard deviation of its noise, and the size of its terms.
    noise: Vector
    terms: Vector


def examine(calls: Calls, box: Box, x: Vector, sizes: Vector, rounding: float) -> Roughness:
    """`rounding` is the relative error that the values are known to have."""
    for spacing in SPACINGS:
        line = Line(calls, box, x, spacing * irregular_step(sizes))
        if (line.values != line.values[0]).any():
            break
    terms = np.abs(line.values).mean(axis=0) + np.abs(line.slopes()) / spacing
    floors, silence = ROUNDING_MARGIN * rounding * terms, np.zeros(len(terms))
    if not np.isfinite(terms).all():
        return Roughness(Kind.SMOOTH, silence, silence)
    noise = line.noise()
    row = int(np.argmax(np.where(floors > 0, noise / floors, 0.0)))
    kind = _close_in(line, row, floors[row])
    if kind is Kind.NOISE and noise[row] > LOUDEST * terms[row] and not _trembles(line, row, noise[row]):
        kind = Kind.SMOOTH
    if kind is Kind.NOISE and line.is_one_jump(row) and spacing < SPACINGS[-1]:  # noise would have more, further out
        kind = Kind.SMOOTH if Line(calls, box, x, 10 * spacing * irregular_step(sizes)).is_one_jump(row) else kind
    return Roughness(kind, np.where(noise > floors / 10, noise, 0.0) if kind is Kind.NOISE else silence, terms)


def irregular_step(sizes: Vector, variant: int = 0) -> Vector:
    """A step of about these sizes, in no special direction."""
    n = len(sizes)
    lengths, signs = irregular(2 * n + variant)[variant:].reshape(2, n)
    return sizes * lengths * np.where(signs < 1, -1.0, 1.0)


class Line:
    """A function's values at `NODES` along a step through x. Variables at a bound stay, unless all must move."""

    def __init__(self, calls: Calls, box: Box, x: Vector, step: Vector) -> None:
        self.calls, self.box, self.x, self.nodes = calls, box, x, NODES
        shares = np.minimum(np.minimum(box.upper - x, x - box.lower) / (NODES[-1] * np.abs(step)), 1.0)
        self.step = step * shares
        if shares.max() < ROOMY:
            self.nodes = NODES - NODES[0]
            self.step = box.moved(x, step, reach=self.nodes[-1]) - x
        self.values = self.at(self.nodes)

    def at(self, nodes: Vector) -> Vector:
        return np.array(list(self.calls([self.box.clip(self.x + node * self.step) for node in nodes])))

    def slopes(self) -> Vector:
        centred = self.nodes - self.nodes.mean()
        return centred @ self.values / (centred @ centred)

    def noise(self) -> Vector:
        """What a polynomial of degree 4 leaves unexplained in each row, as a standard deviation."""
        unexplained = np.linalg.qr(np.vander(self.nodes, 5, increasing=True), mode="complete")[0][:, 5:]
        return np.sqrt(np.mean((unexplained.T @ (self.values - self.values[0])) ** 2, axis=0))

    def is_one_jump(self, row: int) -> bool:
        """Whether a row is smooth but for one jump in its value and slope, as a tariff is."""
        powers, values = np.vander(self.nodes, 4), self.values[:, row] - self.values[0, row]
        if not np.isfinite(values).all():
            return False
        fits = [np.column_stack([powers, powers[:, 2:] * (self.nodes > node)[:, None]]) for node in self.nodes[:-1]]
        misses = [np.linalg.norm(fit @ np.linalg.lstsq(fit, values)[0] - values) for fit in fits]
        return bool(min(misses) < EXPLAINED * self.noise()[row])


def _close_in(line: Line, row: int, floor: float) -> Kind:
    nodes, values, sizes = line.nodes, line.values[:, row], list[float]()
    for _ in range(5 * HALVINGS):
        differences = _fourth_differences(nodes, values)
        first = int(np.argmax(differences))
        if not differences[first] > floor:
            break
        # A kink just inside an end of the line looks like a jump, until the spacing is finer than its distance.
        is_at_end = nodes[first] == line.nodes[0] or nodes[first + 4] == line.nodes[-1]
        sizes = [*sizes[: 0 if is_at_end else None], differences[first]]
        if len(sizes) > HALVINGS + 1 and sizes[-1] > NOISE_KEEPS * max(sizes[-2 - HALVINGS : -HALVINGS]):
            return Kind.NOISE
        if len(sizes) > 2 * HALVINGS and sizes[-1] < NOISE_KEEPS * sizes[-HALVINGS]:  # else noise may be emerging
            return Kind.KINK if sizes[-1] > KINK_KEEPS * sizes[-1 - HALVINGS] else Kind.SMOOTH
        nodes, values = nodes[first : first + 5], values[first : first + 5]
        middles, between = 0.5 * (nodes[1:] + nodes[:-1]), range(1, 5)
        nodes, values = np.insert(nodes, between, middles), np.insert(values, between, line.at(middles)[:, row])
    return Kind.SMOOTH


def _fourth_differences(nodes: Vector, values: Vector) -> Vector:
    """The size of the divided difference of each five neighbours, scaled so that it keeps the size of any noise."""
    windows, heights = sliding_window_view(nodes, 5), sliding_window_view(values, 5)
    weights = 1 / (windows[:, :, None] - windows[:, None, :] + np.eye(5)).prod(axis=2)
    return np.abs((weights * (heights - heights[:, :1])).sum(axis=1)) / np.linalg.norm(weights, axis=1)


def _trembles(line: Line, row: int, noise: float) -> bool:
    """Whether the values differ even between neighbouring numbers, which no choice of units can explain."""
    return bool(np.ptp(line.at(line.nodes[4] * (1 + np.array([0, 1e-12, 2e-12])))[:, row]) > 0.01 * noise)
