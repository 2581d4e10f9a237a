"""Finds the step for a central difference by trial, when the usual one has proved wrong for a variable."""

import numpy as np

from algencan.callbacks.box import irregular
from algencan.callbacks.conversion import Mask, Vector
from algencan.callbacks.differences.stencils import Quotients, Stencil

#: Neighbouring trial steps differ by this factor, and so many are tried in each direction.
RATIO = 10.0
RUNGS = 13
#: A step can be believed when its slopes and those of the next shorter one differ by less than this share.
AGREEMENT = 1e-2


class StepSearch:
    """Walks down and up a ladder of steps, and keeps the one whose slopes agree best with the next shorter one's.

    Too long a step shows truncation error, too short a step rounding error, so the disagreement has a valley.
    """

    def __init__(self, stencil: Stencil, noise: float, steps: Vector, longest: Vector) -> None:
        self.stencil, self.noise, self.usual, self.longest = stencil, noise, steps, longest
        self.steps, self.good_enough = steps.copy(), 100 * noise ** (2 / 3)
        self.disagreement = np.full(len(steps), np.inf)
        #: The relative noise in the values that would explain the disagreement at the best step.
        self.implied_noise = np.zeros(len(steps))

    def run(self, columns: Mask, usual: Quotients) -> Mask:
        """Search for some columns, given their quotients at the usual steps. Return those with a better step."""
        is_silent = self.stencil.column_maxima(usual.changes) == 0
        self._walk(columns & ~is_silent, usual, 1 / RATIO)
        if (columns & is_silent).any() and not self._depends_on(columns & is_silent):
            columns = columns & ~is_silent
        has_improved = (self.disagreement < AGREEMENT) & (self.steps < self.usual)
        self._walk(columns & ~has_improved & (self.disagreement > self.good_enough), usual, RATIO)
        return (self.disagreement < AGREEMENT) & (self.steps != self.usual)

    def _depends_on(self, columns: Mask) -> bool:
        """One call tells whether the function uses any of these variables at all."""
        stencil = self.stencil
        point = stencil.box.moved(stencil.x, np.where(columns, 0.6 * self.longest * irregular(len(columns)), 0.0))
        return bool((point != stencil.x).any() and (stencil.call(point) != stencil.values).any())

    def _walk(self, active: Mask, previous: Quotients, ratio: float) -> None:
        stencil, steps, noise_before = self.stencil, self.usual, np.zeros(len(active))
        room = np.maximum(stencil.box.upper - stencil.x, stencil.x - stencil.box.lower) / 2.2
        for _ in range(RUNGS):
            steps = steps * ratio
            active = active & (steps <= self.longest) & (steps > 4 * np.spacing(np.abs(stencil.x)))
            if not active.any():
                return
            current = stencil.central(np.where(active & (steps <= room), steps, 0.0))
            long, short = (current, previous) if ratio > 1 else (previous, current)
            disagreement, implied_noise, is_audible = self._compare(long, short)
            is_better = active & (disagreement < self.disagreement)
            self.steps[is_better] = (steps * max(1, 1 / ratio))[is_better]
            self.disagreement[is_better] = disagreement[is_better]
            # At the best step truncation has a share in the gap, at the one before it hardly any.
            self.implied_noise[is_better] = np.where(
                noise_before > 0, np.fmin(noise_before, implied_noise), implied_noise
            )[is_better]
            active = active & (is_better | (self.disagreement >= AGREEMENT))
            active &= self.disagreement > self.good_enough
            if ratio < 1:
                active &= is_audible | (steps * RATIO > room)
            previous, noise_before = current, implied_noise

    def _compare(self, long: Quotients, short: Quotients) -> tuple[Vector, Vector, Mask]:
        """For each column: the disagreement, the noise that it implies, and whether the step rose above rounding."""
        stencil = self.stencil
        lengths = np.where(np.isfinite(long.steps), np.abs(long.steps) / self.noise ** (1 / 3), 0.0)
        slopes = np.nan_to_num(np.minimum(np.abs(long.slopes), np.abs(short.slopes)))
        own_terms = slopes * np.minimum(lengths, self.longest[stencil.columns])
        magnitudes = stencil.magnitudes(slopes * stencil.x[stencil.columns]) + own_terms
        rounding = RATIO * self.noise * magnitudes
        is_measured = (long.changes != 0) & np.isfinite(long.steps + short.steps)
        gaps = np.where(is_measured, np.abs((long.slopes - short.slopes) * long.steps), 0.0)
        excess = stencil.column_maxima(np.where(is_measured, (gaps - rounding) / long.changes, 0.0))
        signal = stencil.column_maxima(np.where(is_measured, long.changes / rounding, 0.0))
        implied_noise = stencil.column_maxima(np.where(gaps > 0, gaps / (RATIO * magnitudes), 0.0))
        return excess + 1 / signal, implied_noise, ~(signal < 1 / AGREEMENT)
