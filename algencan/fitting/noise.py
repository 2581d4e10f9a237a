"""Residuals with noise, as from an integrator or from printed digits: its level, and differences that rise above it."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from algencan.callbacks.box import Box, irregular
from algencan.callbacks.conversion import Vector
from algencan.callbacks.differences.stencils import Stencil

#: Places along a line. They are uneven, or a staircase could pass for a slope.
NODES = np.array([-1.0, -0.71, -0.33, 0.0, 0.24, 0.63, 1.0])
#: Half the lengths of the lines, as shares of the variables' sizes.
REACHES = 0.2 / 20.0 ** np.arange(6)
#: From one line to the next, what a cubic leaves unexplained keeps this share under noise, and 1 / 20 at a kink.
KEPT = 0.25
#: A jump of more than this share of the variation along the longest line is the function's own.
LOUDEST = 0.05
#: A difference step is as long as makes its second difference this many times the noise, but at most this share of
#: its variable's size. Until it is within a factor of 2 of that, it is tried again, so many times at most.
BEND, LONGEST_STEP, MOST_TRIALS = 30.0, 0.1, 5


def measured_noise(
    values: Callable[[Vector], Vector], box: Box, x: Vector, lengths: Vector, least: float
) -> Vector | None:
    """Each row's standard deviation, if their norm is above `least` and hardly depends on the scale."""
    direction = lengths * irregular(box.n) * np.where(irregular(2 * box.n)[box.n :] < 1, -1, 1) / 1.5
    room = np.minimum(box.upper - x, x - box.lower)
    unexplained = np.linalg.qr(np.vander(NODES, 4), mode="complete")[0][:, 4:]

    def along(reach: float) -> tuple[Vector, float]:
        """Variables that are near a bound move away from it, so x is then no longer on the line."""
        step = reach * direction
        centre = np.where(np.abs(step) <= room, x, box.moved(x, step, reach=2))
        step = np.where(np.abs(step) <= room, step, centre - x)
        table = np.array([values(box.clip(centre + node * step)) for node in NODES])
        table -= table[0].copy()
        return np.sqrt(np.mean((unexplained.T @ table) ** 2, axis=0)), float(np.linalg.norm(np.ptp(table, axis=0)))

    variation = 0.0
    for (coarse, spread), (fine, _) in pairwise(map(along, REACHES)):
        variation, level = np.fmax(variation, spread), np.linalg.norm(coarse)
        if np.linalg.norm(fine) <= least:
            break
        if KEPT * level <= np.linalg.norm(fine) and level <= LOUDEST * variation:
            return np.maximum(coarse, fine)
    return None


class WideDifferences:
    """Central differences whose steps follow each column's curvature (Shi, Xie, Xuan and Nocedal 2022)."""

    def __init__(self, noise: float, steps: Vector) -> None:
        self.noise, self.steps = noise, steps
        #: The relative error of the worst column.
        self.error = 0.0

    def slopes(self, stencil: Stencil, lengths: Vector) -> Vector:
        def norms(entries: Vector) -> Vector:
            return np.sqrt(np.bincount(stencil.columns, entries**2, len(lengths)))

        for _ in range(MOST_TRIALS):
            steps = np.minimum(self.steps, LONGEST_STEP * lengths)
            quotients = stencil.central(steps)
            bends = norms(quotients.curvatures + np.zeros(len(stencil.columns))) * steps**2
            factors = np.clip(np.nan_to_num(np.sqrt(BEND * self.noise / bends), nan=0.1), 0.1, 10)
            self.steps = np.minimum(factors * steps, LONGEST_STEP * lengths)
            if (np.abs(np.log2(self.steps / steps)) <= 1).all():
                break
        changes = norms(quotients.slopes) * steps
        self.error = float((self.noise / changes[changes > self.noise]).max(initial=0.0))
        return quotients.slopes
