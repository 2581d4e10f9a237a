"""The tangent planes that have been measured on functions with kinks, and the step that they propose."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from algencan.callbacks.conversion import Indices, Mask, Vector
from algencan.method.black_box import subproblem
from algencan.method.black_box.quadratic import solve_quadratic
from algencan.method.black_box.view import View

SAME = 1e-6  # gradients that differ by less than this share are one
TWINS = 1e-2  # and by less than this share, of one piece
CONCAVE = 0.01  # the cosine below 0 between a step and its change of gradient that shows a downward bend
CLOSE = 1e-2  # of the variables' sizes: cuts this near tell how steep the functions are around the iterate
ROOM = 20, 5  # the cuts that are kept: so many, and so many for each variable
LEVEL = 0.1  # the objective's own variable needs a curvature: it may fall by its steepest slope over this, at most
BORNE_OUT = 0.7  # a Hessian is not used if a quarter of the cuts show less than this share of its curvature
FADING = 0.9  # what is left, after each plan, of the downward curvature that was seen


@dataclass(eq=False)
class Cut:
    """The tangent planes of all rows at one point."""

    x: Vector
    values: Vector
    slopes: Vector
    #: The number of the last plan that it held.
    held_at: int

    def at(self, x: Vector) -> Vector:
        return self.values + self.slopes @ (x - self.x)


class Planes(NamedTuple):
    """Some cuts as seen from the iterate, in the variables' sizes. The arrays go by cuts, then by sides."""

    cuts: list[Cut]
    slopes: Vector
    #: How far each passes below its side at the iterate.
    errors: Vector
    is_used: Mask
    #: For each side, 1 if the cuts bear its measured Hessian out, and else 0.
    shares: Vector


class Plan(NamedTuple):
    step: Vector
    end: Vector
    #: What the planes predict for the objective's change, and the share of the violation that they leave.
    change: float
    relaxation: float
    multipliers: Vector
    #: For each row, the mean of its gradients that hold the step.
    slopes: Vector
    #: In the variables' sizes: the largest entry of the Lagrangian's mean gradient, and of a term of that mean.
    residual: float
    steepness: float
    #: The cuts that hold the step, each with its weight on each side.
    cuts: dict[Cut, Vector]


class Bundle:
    """The objective, and each limit of a row, is a side: a function that is to be low. It is modelled by the highest
    of its planes. Where a side bends downwards its planes would pass above it, and only the nearest one is used.
    """

    def __init__(self, view: View, radius: float) -> None:
        """Cuts within `radius` are all as near as can be, and the newer ones are preferred."""
        self.view, self.radius, self.sizes = view, radius, view.model.sizes(view.x)
        above, below = np.flatnonzero(view.row_upper < np.inf), np.flatnonzero(view.row_lower > -np.inf)
        self.rows: Indices = np.concatenate([[0], above + 1, below + 1])
        self.signs = np.concatenate([np.ones(1 + len(above)), -np.ones(len(below))])
        self.limits = np.concatenate([[0.0], view.row_upper[above], -view.row_lower[below]])
        self.is_equality = np.append(False, view.row_lower == view.row_upper)[self.rows]
        self.cuts, self.plans, self.weights = list[Cut](), 0, np.append(1.0, view.multipliers)
        #: The Hessian of one smooth piece, for the rows that have any. The pieces of a sum all share it.
        self.hessians: dict[int, Vector] = {}
        self.bends = np.zeros(len(self.rows))

    def add(self, x: Vector, values: Vector, slopes: Vector) -> None:
        if len(self.cuts) >= ROOM[0] + ROOM[1] * len(x):
            self.cuts.remove(min(self.cuts, key=lambda cut: cut.held_at))
        self.cuts.append(Cut(x, values, slopes, self.plans))

    def prefer(self, cut: Cut) -> None:
        self.cuts.remove(cut)
        self.cuts.append(cut)

    def distance(self, cut: Cut) -> float:
        return float(np.abs((cut.x - self.view.x) / self.sizes).max())

    def nearby(self) -> list[Cut]:
        return [cut for cut in self.cuts if self.distance(cut) <= self.radius]

    def plan(self, weight: float, only_nearby: bool = False) -> Plan | None:
        """`weight` is the curvature, in the variables' sizes, that keeps the step short."""
        cuts = self.nearby() if only_nearby else self.cuts
        if not cuts:
            return None
        planes = self._planes(sorted(reversed(cuts), key=lambda cut: max(self.distance(cut), self.radius)))
        # An equality is modelled from the side that it pushes against, as long as it does; else by one plane.
        pushes = self.weights[self.rows] * self.signs > 0
        is_flat = self.is_equality & (self.weights[self.rows] == 0)
        while True:
            is_used = planes.is_used & (pushes | ~self.is_equality) & ~is_flat
            is_used[0] |= is_flat & (self.signs > 0)
            if (plan := self._solve(planes._replace(is_used=is_used), is_flat, weight)) is None:
                return None
            weights = np.append(1.0, plan.multipliers)
            is_loose = self.is_equality & ~is_flat & (weights[self.rows] == 0)
            if not is_loose.any():
                break
            is_flat |= is_loose
        self.plans, self.weights = self.plans + 1, weights
        for cut in plan.cuts:
            cut.held_at = self.plans
        return plan

    def _planes(self, cuts: list[Cut]) -> Planes:
        """The cuts are in order of preference."""
        view, sizes = self.view, self.sizes
        moves = view.x - np.array([cut.x for cut in cuts])
        slopes = np.array([cut.slopes for cut in cuts])
        errors = view.values - np.array([cut.values for cut in cuts]) - np.einsum("kij,kj->ki", slopes, moves)
        slopes, errors = slopes[:, self.rows] * self.signs[:, None], errors[:, self.rows] * self.signs
        squares, shares = np.sum((moves / sizes) ** 2, axis=1), np.zeros(len(self.rows))
        is_far = np.abs(moves / sizes).max(axis=1) > self.radius
        for side in np.flatnonzero(np.isin(self.rows, list(self.hessians))):
            turns = moves @ self.hessians[self.rows[side]] * self.signs[side]
            rises = 0.5 * np.sum(turns * moves, axis=1)
            tells = is_far & (rises > 0)
            shares[side] = share = float(
                np.mean(errors[tells, side] < BORNE_OUT * rises[tells]) < 0.25 if tells.any() else 1
            )
            slopes[:, side] += share * turns
            errors[:, side] -= share * rises
        slopes *= sizes
        is_used = self._consistent(slopes, -moves / sizes)
        # Under a downward curvature a far plane may touch by chance (Hare and Sagastizábal 2010).
        bends = np.max(np.where(is_used & is_far[:, None], -errors / squares[:, None], 0.0), axis=0, initial=0.0)
        self.bends = np.maximum(bends, FADING * self.bends)
        return Planes(cuts, slopes, np.maximum(np.abs(errors), self.bends * squares[:, None]), is_used, shares)

    @staticmethod
    def _consistent(slopes: Vector, points: Vector) -> Mask:
        """Of two planes that are the same, or between which the side bends downwards, keep the first."""
        by_sides = (slopes - slopes[0]).transpose(1, 0, 2)
        lengths = np.linalg.norm(slopes, axis=2).T
        varies = np.linalg.norm(by_sides, axis=2).max(axis=1) > SAME * lengths[:, 0]
        by_sides = by_sides[varies]
        gaps = np.sqrt(np.maximum(_pairwise(by_sides, by_sides), 0))
        spans = np.sqrt(np.maximum(_pairwise(points[None], points[None]), 0))
        clashes = (gaps <= SAME * lengths[varies, :, None]) | (
            _pairwise(by_sides, points[None]) < -CONCAVE * gaps * spans
        )
        kept = np.ones((len(points), len(by_sides)), bool)
        for k in range(1, len(points)):
            kept[k] &= ~(clashes[:, k, :k] & kept[:k].T).any(axis=1)
        is_used = np.zeros(slopes.shape[:2], bool)
        is_used[:, varies] = kept
        is_used[0] = True
        return is_used

    def _root(self, shares: Vector, weight: float) -> Vector:
        n = len(self.sizes)
        forces = np.maximum(self.weights[self.rows] * self.signs, 0) * shares * self.signs
        if not forces.any():
            return np.eye(n) * weight**-0.5
        hessian = sum(forces[side] * self.hessians[self.rows[side]] for side in np.flatnonzero(forces))
        curvatures, vectors = np.linalg.eigh(hessian * self.sizes * self.sizes[:, None])
        return vectors.T / np.sqrt(np.maximum(curvatures, 0) + weight)[:, None]

    def _solve(self, planes: Planes, is_flat: Mask, weight: float) -> Plan | None:
        view, sizes, n = self.view, self.sizes, len(self.sizes)
        which, sides = np.nonzero(planes.is_used)
        slopes, is_objective = planes.slopes[which, sides], sides == 0
        upper = planes.errors[which, sides] - np.where(planes.is_used, planes.errors, np.inf).min(axis=0)[sides]
        upper += np.where(is_objective, 0.0, (self.limits - self.signs * view.values[self.rows])[sides])
        # The last variable is the objective's change, in units of its steepest slope.
        unit, root = np.abs(slopes[is_objective]).max() or 1.0, np.zeros((n + 1, n + 1))
        root[:n, :n], root[n, n] = self._root(planes.shares, weight), (LEVEL * unit) ** -0.5
        room = (
            np.append((view.box.lower - view.x) / sizes, -np.inf),
            np.append((view.box.upper - view.x) / sizes, np.inf),
        )
        normals, limits = (
            np.column_stack([slopes, -unit * is_objective]),
            (np.where(is_flat[sides], upper, -np.inf), upper),
        )
        found = subproblem.solve(root, np.append(np.zeros(n), unit), normals, limits, room)
        if found is None or not (total := found.multipliers[is_objective].sum()) > 0:
            return None
        forces, step = np.zeros(planes.is_used.shape), found.step[:n] * sizes
        forces[which, sides] = found.multipliers / total
        m, sums = len(view.values), np.zeros((len(view.values), n))
        np.add.at(sums, self.rows, np.einsum("ks,ksj->sj", np.abs(forces) * self.signs, planes.slopes))
        masses = np.bincount(self.rows, np.abs(forces).sum(axis=0), m)
        means = np.where(masses[:, None] > 0, sums / masses[:, None] / sizes, planes.cuts[0].slopes)
        weights = np.bincount(self.rows, forces.sum(axis=0) * self.signs, m).astype(float)
        residual = np.abs(weights @ means * sizes + found.bound_multipliers[:n] / total).max()
        is_close = np.array([self.distance(cut) <= CLOSE for cut in planes.cuts])
        steepness = np.max(np.abs(planes.slopes).max(axis=2) * masses[self.rows] * ((forces != 0) | is_close[:, None]))
        if found.relaxation:  # its multipliers only reflect the weight of the relaxation
            weights, residual = self.weights, np.inf
        holding = {cut: own for cut, own in zip(planes.cuts, forces, strict=True) if own.any()}
        end, change = found.end(view, view.x + step), unit * found.step[n]
        return Plan(step, end, change, found.relaxation, weights[1:], means, residual, steepness, holding)

    def heading(self, cut: Cut, plan: Plan) -> Vector:
        """The direction in which a cut's planes rise most clearly above their rivals."""
        view, n, gaps = self.view, len(self.sizes), []
        for side in np.flatnonzero(plan.cuts[cut]):
            own = cut.slopes[self.rows[side]] * self.sizes
            for rival in {*self.nearby(), *(other for other, forces in plan.cuts.items() if forces[side])}:
                gap = self.signs[side] * (own - rival.slopes[self.rows[side]] * self.sizes)
                gaps += [tuple(gap / np.linalg.norm(gap))] * bool(np.abs(gap).max() > TWINS * np.abs(own).max())
        rows = np.concatenate([np.reshape(sorted(gaps), (-1, n)), np.eye(n)])
        lower = np.append(np.ones(len(gaps)), np.where(view.x <= view.box.lower, 0, -np.inf))
        upper = np.append(np.full(len(gaps), np.inf), np.where(view.x >= view.box.upper, 0, np.inf))
        found = solve_quadratic(np.eye(n), np.zeros(n), rows, lower, upper)
        return cut.x - view.x if found is None else found[0] * self.sizes

    def has_twin(self, cut: Cut, plan: Plan) -> bool:
        """Whether a nearby cut is of the same pieces, in the rows in which this one holds the plan."""
        rows = self.rows[plan.cuts[cut] != 0]
        limits = TWINS * np.abs(cut.slopes[rows] * self.sizes).max(axis=1, keepdims=True)
        return any((np.abs((cut.slopes - other.slopes)[rows] * self.sizes) <= limits).all() for other in self.nearby())

    def resize(self) -> None:
        """Follow the iterate, and shrink the size of a variable that is small, yet has far more effect than others."""
        sizes = self.view.model.sizes(self.view.x)
        effects = np.abs(self.weights) @ np.mean([np.abs(cut.slopes) for cut in self.cuts], axis=0)
        usual = np.median(effects * sizes)
        self.sizes = np.fmin(sizes, np.maximum(np.abs(self.view.x), 3 * usual / effects)) if usual else sizes

    def excesses(self, cut: Cut, x: Vector, values: Vector) -> Vector:
        """By how much each of a cut's planes passes above the values at x, weighed by its row's multiplier."""
        return (self.signs * (cut.at(x) - values)[self.rows]) * np.maximum(self.weights[self.rows] * self.signs, 0)


def _pairwise(a: Vector, b: Vector) -> Vector:
    """For stacks of vectors, (a[k] − a[l])·(b[k] − b[l]) for all k and l."""
    products = a @ b.transpose(0, 2, 1)
    own = np.einsum("ikk->ik", products)
    return own[:, :, None] + own[:, None, :] - products - products.transpose(0, 2, 1)
