"""A proximal bundle method (Kiwiel 1990) for functions with kinks, in the objective and in the constraints.

A point is a solution when a mean of the gradients that were measured right beside it meets the KKT conditions, and
stays so whichever of them is trusted where a kink bends downwards.
"""

import numpy as np

from algencan.callbacks.conversion import EPSILON, Vector
from algencan.core.journal import Step
from algencan.method.black_box import afar
from algencan.method.black_box.bundle import Bundle, Cut, Plan
from algencan.method.black_box.pieces import Pieces
from algencan.method.black_box.subproblem import Merit
from algencan.method.black_box.view import View

# Lengths are shares of the variables' sizes.
FIRST_STEP = 0.1
CLOSEST = 0.1  # of the offset: where short steps keep failing, their gradients are taken this near
NEARBY = 10  # offsets, within which a gradient counts as evidence
SERIOUS, GOOD = 0.05, 0.5  # the shares of its promise that a step must gain to be taken, and to lengthen the next
FALL, RISE = 0.2, 1.5  # the weight's least factor after a good step; its factor after one that went too far
TOO_FAR = 3  # promises: the error, at the iterate, of a cut from such a step
GAIN, SMALL_GAIN = 1e-8, 1e-7  # of the objective's size: a promise not worth a step; nor worth many that gain nothing
RESIDUAL = 1e-5  # of the gradients' size: a mean this short counts as 0
CANCELLED = 1e-2  # of the gradients' size: the objective's size is at least this, since its minimum may be 0
MARGIN = 10  # over the errors that offsets and rounding explain
STALE = 0.1  # a Hessian is measured again after a move this long, at most once in as many steps as it costs
PROBES = 8  # directions in no special position, beside the axes, that look for a downward kink
PATIENCE = 20, 6  # steps with no gain before it gives up: so many, and so many for each variable
BUDGET = 300, 60  # steps in all, likewise


class OverKinks:
    def __init__(self, view: View) -> None:
        self.view, self.merit, sizes = view, Merit(view), view.model.sizes(view.x)
        self.pieces = Pieces(view, sizes)
        self.offset = self.pieces.offset
        self.bundle = Bundle(view, NEARBY * self.offset)
        self.first_steepness = float(np.linalg.norm(view.slopes[0] * sizes) or 1.0)
        #: The curvature that keeps steps short, in the variables' sizes.
        self.weight = self.first_steepness / FIRST_STEP
        #: What has been tried for the evidence at this point: far cuts, probes, and nearby cuts that were put first.
        self.tried: set[Cut | int] = set()
        self.idle = self.nulls = 0

    def solve(self) -> bool:
        """Returns whether the view's point is a solution."""
        view, bundle, n = self.view, self.bundle, len(self.view.x)
        if not self.add_cut(view.x, np.zeros(n)):
            return False
        view.move_with(view.x, view.multipliers, bundle.cuts[-1].slopes)
        measured_at, place = -n // 2, np.full(n, np.inf)
        for count in range(BUDGET[0] + BUDGET[1] * n):
            view.journal.check_limits()
            if count > measured_at + n + 3 and np.abs((view.x - place) / bundle.sizes).max() > STALE:
                bundle.hessians, measured_at, place = self.pieces.hessians(view.x, bundle.sizes), count, view.x
            plan, self.idle = bundle.plan(self.weight), self.idle + 1
            if plan is None or view.has_run_away() or self.idle > PATIENCE[0] + PATIENCE[1] * n:
                return False
            if self.is_stationary(plan):
                if self.is_proven(plan):
                    return True
            elif view.test.feasible and self.resolution(plan) < plan.residual < 0.3 * self.weight * self.offset:
                self.weight = plan.residual / self.offset  # a shorter step would be lost in the offset
            else:
                self.try_step(plan)
        return False

    def extent(self, plan: Plan) -> float:
        return float(np.abs(plan.step / self.bundle.sizes).max())

    def size(self, plan: Plan) -> float:
        return max(abs(self.view.values[0]), CANCELLED * plan.steepness)

    def slight(self, plan: Plan) -> float:
        steepness = max(plan.steepness, self.offset * self.first_steepness)
        if self.idle > len(self.view.x) + 5:  # planes fit the tip of a cone only so well
            return SMALL_GAIN * np.clip(abs(self.view.values[0]), 0.3 * steepness, steepness / CANCELLED)
        return max(
            GAIN * min(self.size(plan), steepness / CANCELLED),
            self.offset**2 * steepness,
            MARGIN * EPSILON * self.size(plan),
        )

    def resolution(self, plan: Plan) -> float:
        rounding = MARGIN * EPSILON / self.pieces.step * (abs(self.view.values[0]) + plan.steepness)
        return max(RESIDUAL * max(min(self.size(plan), plan.steepness), self.offset * self.first_steepness), rounding)

    def is_stationary(self, plan: Plan, slack: float = 1) -> bool:
        is_level = plan.residual <= self.resolution(plan) and -plan.change <= slack * self.slight(plan)
        return is_level and self.view.test.feasible

    def add_cut(self, x: Vector, direction: Vector, reach: float = 1.0) -> bool:
        if (found := self.pieces.beside(x, direction, self.bundle.sizes, reach)) is not None:
            self.bundle.add(*found)
        return found is not None

    def try_step(self, plan: Plan) -> None:
        """Take the step if it gains enough. Either way, its end adds a cut."""
        view, bundle, merit, extent = self.view, self.bundle, self.merit, self.extent(plan)
        promise = merit.promise(plan.multipliers, plan.change, plan.relaxation, bundle.sizes)
        values, closeness = (
            view.values_at(plan.end),
            1.0 if self.nulls < 3 else np.clip(extent / self.offset, CLOSEST, 1),
        )
        gain = merit(view.values) - merit(values)
        if not np.isfinite(gain) or not self.add_cut(plan.end, plan.step, closeness):
            self.weight /= FALL
            return
        rounding = 0.0 if view.test.feasible else MARGIN * EPSILON * self.size(plan)
        if gain >= SERIOUS * promise - rounding and (plan.end != view.x).any():
            self.idle = 0 if gain > self.slight(plan) else self.idle
            self.tried = set() if extent > self.offset else self.tried
            view.move_with(plan.end, plan.multipliers, bundle.cuts[-1].slopes)
            view.count_step(Step.BUNDLE, 1.0)
            bundle.resize()
            if gain > GOOD * promise and not self.nulls:
                self.weight = max(self.weight * max(2 * (1 - gain / promise), FALL), 0.1 * self.resolution(plan))
            self.nulls = 0
            return
        self.nulls += 1
        errors = bundle.signs * (view.values - bundle.cuts[-1].at(view.x))[bundle.rows]
        is_binding = np.append(True, (bundle.signs * values[bundle.rows] > bundle.limits)[1:])
        errors *= np.append(1.0, merit.weights)[bundle.rows] * is_binding
        # A plane that passes above the iterate is lowered, and so may not rule this step out.
        if extent > 3 * self.offset and (
            extent > 1 or errors.sum() > TOO_FAR * promise or errors.min() < -SERIOUS * promise
        ):
            felt = min(plan.residual, plan.steepness) / extent  # the curvature that held the step, the Hessians' too
            self.weight = max(self.weight, FALL * felt) * (RISE if extent < 1 else 1 / FALL)

    def is_proven(self, plan: Plan) -> bool:
        """Gather the evidence for a point that the bundle calls stationary. What is learnt goes into the bundle."""
        view, bundle = self.view, self.bundle
        if far := [cut for cut in plan.cuts if bundle.distance(cut) > bundle.radius]:
            near = bundle.plan(self.weight, only_nearby=True)
            if near is None or not self.is_stationary(near, 3):
                self.look_nearby(plan, far, near)
                return False
            plan = near
        if self.is_undercut(plan):
            return False
        is_idle = np.all([np.abs(bundle.weights) @ np.abs(cut.slopes) == 0 for cut in bundle.nearby()], axis=0)
        if (lower := afar.beyond_plateau(view, is_idle, bundle.sizes)) is not None:
            bundle.cuts, self.tried = [], set()
            if self.add_cut(lower, plan.step):
                view.move_with(lower, plan.multipliers, bundle.cuts[-1].slopes)
                view.count_step(Step.BUNDLE, 1.0)
            return False
        resolution = max(self.resolution(plan), plan.residual) / bundle.sizes[view.box.movable].min()
        view.move_with(view.x, plan.multipliers, plan.slopes, resolution)
        if view.test.passes() and not view.model.survey.is_flat:
            return True
        view.move_with(view.x, plan.multipliers, plan.slopes)
        self.try_step(plan)
        return False

    def look_nearby(self, plan: Plan, far: list[Cut], near: Plan | None) -> None:
        """Find the far cuts' pieces next to the iterate; then follow the way down that the nearby ones leave open."""
        view, bundle = self.view, self.bundle
        # Thin pieces are hit only from further out, and curved ones are best measured from close by.
        reach = (1, NEARBY - 2)[self.idle % 2]
        if near is None or -1 not in self.tried:
            self.tried.add(-1)
            for direction in [bundle.heading(cut, plan) for cut in far]:
                self.add_cut(view.x, direction)
        elif stale := [cut for cut in far if bundle.has_twin(cut, plan)]:
            bundle.cuts = [cut for cut in bundle.cuts if cut not in stale]
        elif self.idle % (len(view.x) + 10) == 0:  # they can't be confirmed
            bundle.cuts = [cut for cut in bundle.cuts if cut not in far]
        elif self.idle % 3 == 0:
            self.add_cut(view.x, bundle.heading(far[self.idle // 3 % len(far)], plan), reach)
        elif self.add_cut(view.x, near.step, reach):
            is_lower = self.merit(bundle.cuts[-1].values) < self.merit(view.values) - self.slight(plan)
            bundle.cuts = bundle.nearby() if is_lower else bundle.cuts

    def is_undercut(self, plan: Plan) -> bool:
        """Whether a value nearby falls below one of the plan's planes, as it does at a kink that bends downwards.

        The piece that it lies on is then put first, once, to see if the point is stationary with that one too.
        """
        view, bundle, n = self.view, self.bundle, len(self.view.x)
        margin = MARGIN * (self.slight(plan) + bundle.radius * (self.resolution(plan) + bundle.radius * plan.steepness))

        def is_below(x: Vector, values: Vector) -> bool:
            return any(
                (bundle.excesses(cut, x, values) * (forces > 0) > margin).any() for cut, forces in plan.cuts.items()
            )

        for cut in bundle.nearby():
            if cut not in self.tried and is_below(cut.x, cut.values):
                self.tried.add(cut)
                bundle.prefer(cut)
                return True
        directions = np.concatenate([np.eye(n), np.random.default_rng(0).uniform(-1, 1, (PROBES, n))]) * bundle.sizes
        directions = np.concatenate([directions, -directions])
        points = [view.box.clip(view.x + 0.5 * bundle.radius * direction) for direction in directions]
        for index, values in enumerate(view.model.survey.samples(points)):
            if index not in self.tried and is_below(points[index], values):
                self.tried.add(index)
                if self.add_cut(points[index], directions[index]):
                    self.tried.add(bundle.cuts[-1])
                return True
        return False
