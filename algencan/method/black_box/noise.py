"""Sequential quadratic programming under noise, on stencils that are as wide as the noise demands.

The stencil's arms follow the axes of the Lagrangian's curvature, each so long that the curvature is heard above the
noise. A point is a solution when no arm shows a slope that the noise can't explain, and none is too short to tell.
"""

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.callbacks.roughness import NODES, Line, irregular_step
from algencan.core.journal import Step
from algencan.method.black_box.stencil import HEARD, Fit, Stencil
from algencan.method.black_box.subproblem import (
    Merit,
    Proposal,
    convex_root,
    face_normals,
    first_proposal,
    propose,
    shorter,
    solve,
    split_space,
)
from algencan.method.black_box.view import View

# Lengths are shares of the variables' sizes, and changes are in standard deviations of the noise.
WIDEST = 0.25  # an arm, unless it hears nothing
STRETCH, MOST_STRETCH = 4, 1000  # by which arms that hear nothing grow, at a time and in all
FAINT = 0.3  # of the curvature that an arm should hear: with less, it is too short to tell
LEVEL, MOST_LEVEL = 2, 6  # a slope that noise explains; one that promises no more than the noise, if steps gain nothing
STEEP = 100  # times what an arm hears: while steps gain more, one side of the stencil is enough
LUCK, UPHILL = 3, 2  # by which a value or an estimate may be off by chance, and a step may go uphill
QUIETEST = 1e-12  # of the objective: noise that shrinks with it is followed down to this
QUIETER = 0.6  # if the noise is found to be less than this share of what was assumed, there is more to resolve
REMEASURE = 10  # the factor by which the objective falls before its noise is measured again
LOOKS = 2  # more stencils, where an arm was too short only through a wrong curvature
MOST_CROSSED = 30  # up to this many variables, the curvature between each two arms is measured before the verdict
GROWTH = 3  # a whole step may be followed by one this much longer
TRIALS, CORRECTIONS = 5, 12  # of a step's length, and of its end towards the constraints
PATIENCE, BUDGET = 12, 300  # stencils with no gain, and in all


class UnderNoise:
    def __init__(self, view: View) -> None:
        self.view, self.survey, self.merit, self.proposal = view, view.model.survey, Merit(view), first_proposal(view)
        self.hessian, self.radius, self.stretch = np.zeros((len(view.x),) * 2), 0.5, 1.0
        self.first_objective, self.slopes = abs(view.values[0]), np.zeros_like(view.slopes)
        #: The objective's size where its noise was last measured, and whether that noise has been shrinking with it.
        self.measured_at, self.is_relative, self.lines = abs(view.values[0]), False, 0
        self.last: tuple[Vector, Vector] | None = None
        self.previous: Stencil | None = None
        self.has_heard, self.looks = False, 0

    def solve(self) -> bool:
        """Returns whether the view's point is a solution."""
        view, sides, idle = self.view, 2, 0
        view.model.pin(view.x, view.slopes)
        for _ in range(BUDGET):
            view.journal.check_limits()
            if abs(view.values[0]) * REMEASURE < self.measured_at and self.previous is not None:
                self.follow_noise()
            stencil, stretch = self.stencil(), self.stretch
            self.allowance = min(LEVEL + max(idle - 1, 0), MOST_LEVEL) * self.level
            if (fit := stencil.fit(sides)) is None or not self.plan(stencil, fit):
                self.stretch, idle = self.stretch / STRETCH, idle + 1
            elif sides == 2 and self.is_level(stencil) and (verdict := self.judge(stencil, fit)) is not None:
                if verdict or self.survey.is_flat:
                    return verdict
                idle += self.stretch == stretch
            else:
                gain = self.search(stencil)
                sides, idle = 1 if gain > STEEP * HEARD * self.level else 2, 0 if gain > LUCK * self.level else idle + 1
                if gain == -np.inf:
                    self.measure_noise(stencil)
            if idle > PATIENCE or view.has_run_away():
                break
        return False

    @property
    def weights(self) -> Vector:
        return np.append(1.0, self.proposal.multipliers)

    def quietest(self) -> float:
        return QUIETEST * (abs(self.view.values[0]) + min(self.first_objective or 1.0, 1.0))

    def stencil(self) -> Stencil:
        view, noise = self.view, self.survey.noise
        sizes = np.maximum(np.abs(view.x), view.box.sizes)
        if self.last is not None:  # a small variable with little effect has merely started near 0
            sizes = np.maximum(
                sizes, np.fmin(1.0, abs(view.values[0]) / np.abs(self.slopes[0])) * (view.box.sizes < 1e-2)
            )
        noise[0] = max(noise[0], self.survey.stated_noise * abs(view.values[0]))
        terms = np.abs(view.values) + np.abs(self.slopes) @ sizes
        shares = np.where(noise > 0, np.fmin(noise / terms, 1.0), 0.0)
        if self.last is None:
            shares = np.array([max(each.relative_noise for each in self.survey.evaluators)])
        #: The Lagrangian's noise. The arms must hear a noisy constraint even while it is slack.
        self.level = np.abs(self.weights) @ noise + 0.1 * shares[1:].max(initial=0) * (np.abs(self.slopes[0]) @ sizes)
        self.level += self.quietest()
        reach = min(WIDEST, 2 * max(shares.max(), QUIETEST) ** (1 / 3))
        along = split_space(face_normals(view, self.slopes, self.proposal) * sizes)[1]
        face = along.T @ along
        limits = (np.eye(len(sizes)) - face) / (reach * min(self.stretch, 1)) ** 2 + face / (reach * self.stretch) ** 2
        self.sizes, self.reach, self.limits = sizes, reach, limits
        if self.previous is not None:  # a curvature that is low by chance must not send an arm far out
            scaled = self.previous.inverse * sizes
            limits = limits + scaled.T @ scaled / STRETCH**2
        self.previous = Stencil(view, self.hessian / self.level, limits, sizes)
        return self.previous

    def plan(self, stencil: Stencil, fit: Fit) -> bool:
        view, self.slopes = self.view, fit.slopes
        self.has_heard |= bool(np.abs(fit.changes[:, 0]).max() > 2 * LUCK * self.level)
        view.move_with(view.x, self.proposal.multipliers, fit.slopes)
        if self.last is None and not self.propose(stencil):  # for first multipliers
            return False
        hessian = stencil.local(self.hessian)
        if self.last is not None:
            step, change = (
                stencil.inverse @ (view.x - self.last[0]),
                stencil.arms @ (self.weights @ (fit.slopes - self.last[1])),
            )
            hessian = _updated(hessian, step, change, self.level)
        if fit.curvatures is not None:
            hessian = _with_diagonal(hessian, fit.curvatures @ self.weights)
        self.hessian, self.last = stencil.whole(hessian), (view.x, fit.slopes)
        return self.propose(stencil)

    def propose(self, stencil: Stencil) -> bool:
        view, arms = self.view, stencil.arms
        normals, gradient = face_normals(view, self.slopes, self.proposal) @ arms.T, arms @ self.slopes[0]
        radius = np.maximum(self.radius / np.abs(arms / self.sizes).max(axis=1), 1.0)
        hessian = (stencil.local(self.hessian) + self.level * np.eye(len(arms))) * radius * radius[:, None]
        hessian -= self.level * np.diag(radius**2 - radius)
        self.root = convex_root(hessian, gradient * radius, normals * radius, 1.0) * radius @ arms
        if (proposal := propose(view, self.root, self.slopes, view.values[1:])) is None:
            return False
        self.proposal = proposal._replace(multipliers=self.proposal.multipliers) if proposal.relaxation else proposal
        return True

    def is_level(self, stencil: Stencil) -> bool:
        """Whether the step would only reach the constraints, and those are within an arm's length."""
        proposal = self.proposal
        slopes = stencil.arms @ (self.weights @ self.slopes + proposal.bound_multipliers)
        is_near = np.abs(stencil.inverse @ proposal.step).max() <= (LEVEL if not self.weights[1:].any() else 1)
        return bool(is_near and not proposal.relaxation and (np.abs(slopes) <= self.allowance * stencil.doubts).all())

    def judge(self, stencil: Stencil, fit: Fit) -> bool | None:
        """Whether the point is a solution; None if a closer look has shown a step to take."""
        view, level = self.view, self.level
        is_measured = not (self.looks or self.survey.stated_noise) and level > 2 * self.quietest()
        if is_measured and self.measure_noise(stencil) < QUIETER:
            return False
        if len(stencil.arms) <= MOST_CROSSED and (crossed := stencil.crossed(fit, self.weights)) is not None:
            self.hessian = stencil.whole(crossed)
            if not self.propose(stencil):
                return False
            if not self.is_level(stencil):
                return None
        along = split_space(face_normals(view, self.slopes, self.proposal) @ stencil.arms.T)[1]
        curvatures, vectors = np.linalg.eigh(along @ stencil.local(self.hessian) @ along.T)
        if (
            len(along)
            and curvatures[0] < -2 * FAINT * HEARD * level
            and self.leave_saddle(vectors[:, 0] @ along @ stencil.arms)
        ):
            return False
        if len(along) and curvatures[0] < 2 * FAINT * HEARD * level:
            faintest = vectors[:, 0] @ along
            arm, self.looks = faintest @ stencil.arms / self.sizes, self.looks + 1
            if arm @ self.limits @ arm < 0.1 and self.looks <= LOOKS:  # the curvature that shortened it was wrong
                return False
            is_stretchable = self.stretch * self.reach < MOST_STRETCH * WIDEST and stencil.has_room(faintest)
            if is_stretchable and (arm @ self.limits @ arm >= 0.1 or not self.has_heard):
                self.stretch, self.looks = self.stretch * STRETCH, 0
                return False
            if not (self.has_heard or len(view.row_lower)):
                self.survey.is_flat = True
                return False
        return self.finish(stencil)

    def leave_saddle(self, direction: Vector) -> bool:
        view = self.view
        points = [view.box.clip(view.x + side * direction) for side in (2, -2)]
        changes = (self.survey.samples(points) - view.values) @ self.weights
        if not changes.min() < -LUCK * self.level:
            return False
        self.move(points[int(changes.argmin())], 1.0)
        return True

    def finish(self, stencil: Stencil) -> bool:
        """Step onto the constraints that hold the solution, and put the evidence to the stopping test."""
        view, proposal = self.view, self.proposal
        resolution = float((self.allowance * stencil.doubts @ np.abs(stencil.inverse)).max())
        start, x = view.x, proposal.end(view, view.x + proposal.step)
        if (
            not self.merit(view.values_at(x))
            <= self.merit(view.values) + LUCK * self.level * proposal.multipliers.any()
            and view.test.feasible
        ):
            x = proposal.end(view, start)
        for _ in range(CORRECTIONS):
            if not view.move_with(x, proposal.multipliers, self.slopes, resolution):
                break
            if view.test.passes():
                if (x != start).any():
                    view.count_step(Step.STENCIL, 1.0)
                return True
            if (correction := self.correction(proposal)) is None:
                break
            x = proposal.end(view, x + correction.step)
        view.move_with(view.x, proposal.multipliers, self.slopes)
        return False

    def correction(self, proposal: Proposal) -> Proposal | None:
        """The shortest step to the limits of the rows that hold a proposal, and into those of the others."""
        view, held, bound = self.view, proposal.multipliers, proposal.bound_multipliers != 0
        lower, upper = (
            np.where(held > 0, view.row_upper, view.row_lower),
            np.where(held < 0, view.row_lower, view.row_upper),
        )
        room = np.where(bound, 0.0, view.box.lower - view.x), np.where(bound, 0.0, view.box.upper - view.x)
        misses = np.clip(0.0, lower - view.values[1:], upper - view.values[1:])
        values = view.values[1:] + np.where(np.abs(misses) <= view.model.row_noise, misses, 0.0)  # don't chase noise
        limits = lower - values, upper - values
        return solve(np.diag(self.sizes), np.zeros_like(view.x), self.slopes[1:], limits, room)

    def search(self, stencil: Stencil) -> float:
        """Move along the step. Returns the gain, which is -inf if no length will do."""
        view, merit, proposal = self.view, self.merit, self.proposal
        promise = merit.promise(proposal.multipliers, self.slopes[0] @ proposal.step, proposal.relaxation, self.sizes)
        extent, level = float(np.abs(proposal.step / self.sizes).max()), merit(view.values)
        allowed = level + UPHILL * max(self.level, merit.doubt(self.survey.noise, view.values))
        length = min(1.0, GROWTH * self.radius / extent) if extent else 1.0
        for cuts in range(TRIALS):
            trial = (
                proposal.end(view, view.x + proposal.step)
                if length == 1
                else view.box.clip(view.x + length * proposal.step)
            )
            found = merit(view.values_at(trial))
            if found <= allowed - 0.01 * length * promise:
                moved = length * extent
                self.radius = max(moved, 0.1 * self.radius) if cuts else max(self.radius, GROWTH * moved)
                self.move(trial, length)
                return level - found
            length = shorter(length, promise, found - level)
        self.radius *= 0.1
        return -np.inf

    def move(self, x: Vector, length: float) -> None:
        self.view.move_with(x, self.proposal.multipliers, self.slopes)
        self.view.count_step(Step.STENCIL, length)

    def follow_noise(self) -> None:
        """The objective has fallen far, and its noise may have fallen with it."""
        size, noise = abs(self.view.values[0]), self.survey.noise
        if self.is_relative or self.survey.stated_noise:
            noise[0] *= size / self.measured_at
            self.survey.noise, self.measured_at = noise, size
        elif noise[0] and self.previous is not None:
            fall = size / self.measured_at
            self.is_relative = self.measure_noise(self.previous) < fall**0.5

    def measure_noise(self, stencil: Stencil) -> float:
        """Measure along a line within the stencil. Returns the factor by which the Lagrangian's noise has changed."""
        view, count, old = self.view, len(stencil.arms), self.survey.noise
        self.lines += 1
        mix = irregular_step(np.ones(count), self.lines)
        line = Line(self.survey.samples, view.box, view.x, mix @ stencil.arms / (np.linalg.norm(mix) * NODES[-1]))
        found, self.measured_at = line.noise(), abs(view.values[0])
        is_heard = np.isfinite(found) & (found > QUIETEST * np.abs(line.values).max(axis=0)) & (old > 0)
        # Nine values give a rough estimate, and a wide line a high one.
        new = np.where(found < old / LUCK, found, np.sqrt(np.minimum(found, LUCK * old) * old))
        self.survey.noise = new = np.where(is_heard, new, old)
        weights = np.abs(self.weights)
        return float(weights @ new / (weights @ old)) if weights @ old else 1.0


def _updated(hessian: Vector, step: Vector, change: Vector, noise: float) -> Vector:
    """The BFGS update, if the change of the gradient is heard; Powell's symmetric one where that is not defined."""
    image, along = hessian @ step, step @ change
    if not np.abs(change - image).max() > LEVEL * noise or not np.abs(step).max() > 0.3:
        return hessian
    if along > 0 and step @ image > 0:
        return hessian + np.outer(change, change) / along - np.outer(image, image) / (step @ image)
    miss, unit = change - image, step / (step @ step)
    return hessian + np.outer(miss, unit) + np.outer(unit, miss) - (miss @ step) * np.outer(unit, unit)


def _with_diagonal(hessian: Vector, diagonal: Vector) -> Vector:
    """Take a measured diagonal, and shrink the other entries with it, so that no false saddle appears."""
    shares = np.sqrt(np.fmin(np.abs(diagonal / hessian.diagonal()), 1.0))
    hessian = hessian * shares * shares[:, None]
    np.fill_diagonal(hessian, diagonal)
    return hessian
