"""Differences along arms that are long enough to be heard above noise, and stay inside the bounds."""

from typing import NamedTuple

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.method.black_box.view import View

#: An arm is as long as makes the curvature add this many standard deviations of the noise.
HEARD = 10
#: How much more noise a slope has from two points on one side than from one on each.
ONE_SIDED = 3.0


class Fit(NamedTuple):
    slopes: Vector
    #: For each arm and row: the second derivative, if both sides were measured, and the change at its end.
    curvatures: Vector | None
    changes: Vector


class Stencil:
    """The arms are rows. Variables that are too near a bound get one each, which points away from it."""

    def __init__(self, view: View, hessian: Vector, limits: Vector, sizes: Vector) -> None:
        """`hessian` is in units of the noise. No arm is over 1 in the metric `limits`, in the variables' sizes."""
        self.view, box, x = view, view.box, view.x
        curvatures, vectors = np.linalg.eigh(hessian * sizes * sizes[:, None])
        metric = (vectors * np.abs(curvatures)) @ vectors.T / (2 * HEARD) + limits
        room, is_free = np.minimum(box.upper - x, x - box.lower), box.movable.copy()
        while True:
            curvatures, vectors = np.linalg.eigh(metric[np.ix_(is_free, is_free)])
            free = np.zeros((len(vectors), len(x)))
            free[:, is_free] = (
                vectors.T / np.sqrt(np.maximum(curvatures, 1e-15 * curvatures.max(initial=0)))[:, None] * sizes[is_free]
            )
            crowding = np.where(is_free, np.abs(free).max(axis=0, initial=0.0) / room, 0.0)
            if not crowding.max() > 2:
                break
            is_free[np.argmax(crowding)] = False
        free /= np.fmax(np.nan_to_num(np.abs(free) / room).max(axis=1), 1.0)[:, None]
        inward = np.where(box.upper - x > x - box.lower, sizes, -sizes) / np.sqrt(metric.diagonal())
        single = np.diag(box.moved(x, inward, reach=2) - x)[box.movable & ~is_free]
        self.arms = np.concatenate([free, single])
        #: Where each arm's second point is, as a multiple of it.
        self.seconds = np.append(np.full(len(free), -1.0), np.full(len(single), 2.0))
        self.doubts = np.where(self.seconds < 0, 1.0, ONE_SIDED)
        #: Takes a step to its multiples of the arms.
        self.inverse = np.linalg.pinv((self.arms / sizes).T) / sizes

    def local(self, hessian: Vector) -> Vector:
        return self.arms @ hessian @ self.arms.T

    def whole(self, hessian: Vector) -> Vector:
        return self.inverse.T @ hessian @ self.inverse

    def _changes(self, steps: Vector) -> Vector:
        view = self.view
        return view.model.survey.samples([view.box.clip(view.x + step) for step in steps]) - view.values

    def fit(self, sides: int) -> Fit | None:
        """None if a function is not defined somewhere on the stencil."""
        first = slopes = self._changes(self.arms)
        curvatures, seconds = None, self.seconds[:, None]
        if sides == 2:
            curvatures = 2 * (self._changes(seconds * self.arms) / seconds - first) / (seconds - 1)
            slopes = first - 0.5 * curvatures
        return Fit(slopes.T @ self.inverse, curvatures, first) if np.isfinite(slopes).all() else None

    def crossed(self, fit: Fit, weights: Vector) -> Vector | None:
        """The whole Hessian of the weighted rows along the arms, from one more point for each two of them."""
        assert fit.curvatures is not None
        hessian, (one, other) = np.diag(fit.curvatures @ weights), np.triu_indices(len(self.arms), 1)
        if len(one):
            steps, view = self.arms[one] + self.arms[other], self.view
            fits = ((view.x + steps >= view.box.lower) & (view.x + steps <= view.box.upper)).all(axis=1)
            shares = np.where(fits, 1.0, 0.5)
            slopes, own = self.arms @ (weights @ fit.slopes), hessian.diagonal()
            rest = shares * (slopes[one] + slopes[other]) + 0.5 * shares**2 * (own[one] + own[other])
            hessian[one, other] = hessian[other, one] = (
                self._changes(shares[:, None] * steps) @ weights - rest
            ) / shares**2
        return hessian if np.isfinite(hessian).all() else None

    def has_room(self, mix: Vector) -> bool:
        """Whether the bounds leave room for a much longer arm in this direction."""
        view, step = self.view, 4 * mix @ self.arms
        return any(
            np.abs(self.inverse @ (view.box.clip(view.x + side * step) - view.x)).max() > 2.5 * np.abs(mix).max()
            for side in (1, -1)
        )
