"""Measures the derivatives of single smooth pieces of functions that have kinks."""

import numpy as np

from algencan.callbacks.conversion import EPSILON, Vector
from algencan.method.black_box.view import View

# Lengths are shares of the variables' sizes.
OFFSET = 700  # a gradient is taken this many of its own steps from where it is wanted, which is mostly on a kink
SCATTER = 0.3  # the share of that offset that is random, so that it leaves every kink
TRIES = 4  # for a gradient whose differences cross no kink
CLEAN = 1e-4  # the share of a difference by which one piece may miss its prediction
LONGEST = 1e4  # steps grow with the root of a constant that drowns the slopes in rounding, up to this ratio
CLEAR = 1e-2  # how far from the kinks a Hessian is measured
ALIKE = 0.05  # curvatures that differ by less than this share are the same
MARGIN = 30  # over the error that rounding, or the curvature that was last seen, explains


class Pieces:
    def __init__(self, view: View, sizes: Vector) -> None:
        self.view, self.survey, self.random = view, view.model.survey, np.random.default_rng(0)
        drowning = np.nan_to_num(abs(view.values[0]) / (np.abs(view.slopes[0]) @ sizes), posinf=1.0)
        self.step = float(np.sqrt(EPSILON * np.clip(drowning, 1, LONGEST)))
        self.offset = OFFSET * self.step
        self.misses = np.zeros_like(view.values), np.zeros_like(view.values)

    def beside(
        self, x: Vector, direction: Vector, sizes: Vector, reach: float = 1.0
    ) -> tuple[Vector, Vector, Vector] | None:
        """A point, its values and its slopes, on the piece that lies `reach` offsets from x in a direction."""
        length = np.abs(direction / sizes).max()
        heading = reach * direction / length if length else 0.0
        for _ in range(TRIES):
            point = self.view.box.moved(x, self.offset * (heading + min(reach, 1) * SCATTER * self._scattered(sizes)))
            values, steps = self.view.values_at(point), self.step * sizes * self.random.choice([-1, 1], len(x))
            if np.isfinite(values).all():
                slopes = self.survey.piece_slopes(point, steps)
                if np.isfinite(slopes).all() and self._is_one_piece(point, values, slopes, steps):
                    return point, values, slopes
        return None

    def _scattered(self, sizes: Vector) -> Vector:
        return sizes * self.random.uniform(0.2, 1, len(sizes)) * self.random.choice([-1, 1], len(sizes))

    def _is_one_piece(self, x: Vector, values: Vector, slopes: Vector, steps: Vector) -> bool:
        """Differences across a kink mix two gradients into none, and then mispredict a step in all variables."""
        if not any(evaluator.differences for evaluator in self.survey.evaluators):
            return True
        point = self.view.box.moved(x, -steps * self.random.uniform(0.5, 1, len(x)))
        miss = np.abs(self.survey.samples([point])[0] - values - slopes @ (point - x))
        usual = np.minimum(*self.misses) / 3 + 3 * EPSILON * (
            np.abs(values) + np.abs(slopes) @ np.abs(steps) / self.step
        )
        self.misses = self.misses[1], miss
        return bool((miss <= CLEAN * np.abs(slopes * steps).max(axis=1) + MARGIN * usual).all())

    def hessians(self, x: Vector, sizes: Vector) -> dict[int, Vector]:
        """Those of the rows that are curved, and alike on two pieces that face each other across x, as in a sum."""
        box, n, away = self.view.box, len(x), CLEAR * self._scattered(sizes)
        centre, opposite = box.moved(x, away), box.moved(x, -away)
        steps = np.where(centre >= x, self.step, -self.step) * sizes
        ends, slopes = box.moved(centre, 3 * OFFSET * steps), self.survey.piece_slopes(centre, steps)
        turns = (self.survey.piece_slopes(ends, steps) - slopes) * sizes
        floors = MARGIN * EPSILON / self.step * (np.abs(self.view.values) + np.abs(slopes) @ sizes)
        if not (is_curved := np.abs(turns).max(axis=1) > floors).any():
            return {}
        beyond = box.clip(opposite + ends - centre)
        misses = (self.survey.piece_slopes(beyond, steps) - self.survey.piece_slopes(opposite, steps)) * sizes - turns
        rows = np.flatnonzero(is_curved & (np.abs(misses).max(axis=1) < ALIKE * np.abs(turns).max(axis=1)))
        hessians = np.zeros((len(rows), n, n))
        for column in np.flatnonzero(ends != centre) if len(rows) else ():
            point = np.where(np.arange(n) == column, ends, centre)
            hessians[:, column] = (self.survey.piece_slopes(point, steps) - slopes)[rows] / (ends - centre)[column]
        mirrored = hessians.transpose(0, 2, 1)  # an entry whose step crossed a kink is far larger than its twin
        hessians = np.where(np.abs(hessians) < np.abs(mirrored), hessians, mirrored)
        hessians = 0.5 * (hessians + hessians.transpose(0, 2, 1))
        misses = np.abs(hessians @ (ends - centre) * sizes - turns[rows]).max(axis=1)
        is_borne_out = misses < ALIKE * np.abs(turns[rows]).max(axis=1)
        return dict(zip(rows[is_borne_out].tolist(), hessians[is_borne_out], strict=True))
