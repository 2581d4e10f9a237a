"""Sequential quadratic programming on the quasi-Newton matrices, which needs the fewest evaluations.

It watches for signs that a function is not smooth, has it examined, and then makes way for a method that suits.
"""

from collections import deque

import numpy as np

from algencan.callbacks.conversion import EPSILON, Vector
from algencan.core.journal import Step
from algencan.method.black_box import afar
from algencan.method.black_box.subproblem import Merit, convex_root, face_normals, first_proposal, propose, shorter
from algencan.method.black_box.view import View

# Lengths are shares of the variables' sizes.
GROWTH = 3  # a whole step may be followed by one this much longer
SHRINKAGE = 0.1  # of the radius, at most, after a step that was cut
BENDS = 2  # rounds in which the step is corrected for the constraints' predicted curvature
MEMORY = 3  # a step need only beat the worst of so many iterates, or curved constraints would cut it (Maratos)
ARMIJO = 1e-4  # the share of its promise that a step must gain
TRIALS = 10  # by then a step has been cut to a thousandth or less
ROUNDING_MARGIN = 10  # an estimate of the values' error may be too low by this factor
LAST_STEP = 1e-5  # after a step this short, forward differences would only have to be made again
SHORT, SHARPER = 3e-3, 10  # a short step that meets this much more curvature than any long one may have crossed a kink
SLIGHT_JUMP = 1e-4  # of the gradient: a change on a short step that is not worth an examination
CUTS = 3  # a short step that was cut so often is suspect too
ROUTINE = 130  # calls, beside which an examination costs little; there is another whenever they have doubled
GAP = 1e-4  # of the objective: a promise this large that no step can keep is suspect
TINY = 1e-3  # a function that changes over less than this needs far shorter differences than the test assumes
CREEP = 0.05  # infeasible steps that are cut to this, again and again, circle a minimum of the violation
MOST_RELAXED = 5  # steps in a row that leave half of the violation: the general methods are better at that


class Smooth:
    def __init__(self, view: View) -> None:
        self.view, self.model, self.merit, self.proposal = view, view.model, Merit(view), first_proposal(view)
        self.past: deque[Vector] = deque(maxlen=MEMORY)
        self.radius, self.is_sharp, self.routine = 1.0, False, ROUTINE + 4 * len(view.x)
        #: The largest curvature that has been explained, and the number of short steps that were cut.
        self.curvature, self.stumbles = 0.0, 0
        #: The calls after which a suspicion that was found groundless may be raised again.
        self.quiet_until = 0

    def solve(self) -> bool:
        """Returns whether the view's point is a solution."""
        view, length, relaxed, creeping = self.view, None, 0, 0
        for _ in range(100 + 10 * len(view.x)):
            is_planned = self.plan()
            if length is not None:
                view.count_step(Step.QUADRATIC, length)
            if not is_planned or (self.is_rough() and not view.test.settled):
                return False
            length = None
            if view.test.settled:
                if self.sharpen():
                    continue
                if (lower := self.look_around()) is None:
                    return not (self.is_rough() or self.model.misleading)
                view.journal.check_limits()
                if not view.move_to(lower, self.proposal.multipliers):
                    return False
                length = 1.0
                self.past.clear()
                continue
            if self.is_sharp and self.is_at_resolution():
                return True
            relaxed = relaxed + 1 if self.proposal.relaxation > 0.5 else 0
            if relaxed > MOST_RELAXED or view.has_run_away():
                return False
            view.journal.check_limits()
            if (length := self.search()) is None and not self.recover():
                return False
            creeping = creeping + 1 if length is not None and length < CREEP and not view.test.feasible else 0
            if creeping == CUTS and not self.model.survey.examine(view.x):
                return False
        self.model.survey.examine(view.x)
        return False

    def is_at_resolution(self) -> bool:
        """A variable that has become tiny has short differences, whose rounding hides more than the test allows for."""
        view, model, stack = self.view, self.model, self.model.measurements.stack
        if not (view.test.feasible and self.extent < LAST_STEP) or model.survey.noisy or model.survey.kinked:
            return False
        weights = np.append(1.0, self.proposal.multipliers)
        errors = np.bincount(stack.columns, model.measurements.errors * np.abs(weights)[stack.rows], len(view.x))
        usual = view.test.tolerance / view.test.objective_scale
        is_tiny = np.min([evaluator.lengths(view.x) for evaluator in model.evaluators], axis=0) < TINY
        limits = np.where(is_tiny, np.maximum(ROUNDING_MARGIN * errors, usual), usual)
        residual = np.abs(weights @ view.slopes + self.proposal.bound_multipliers)
        if not (residual <= limits).all() or (residual <= usual).all():
            return False
        view.move_with(view.x, self.proposal.multipliers, view.slopes, limits[residual > usual].max())
        if view.test.passes():
            return True
        model.pin(view.x, None)
        return False

    def look_around(self) -> Vector | None:
        """At a point that passes the test: have what is suspect examined, and return a lower point beyond a plateau."""
        view, survey = self.view, self.model.survey
        is_differenced = any(evaluator.differences for evaluator in survey.evaluators)
        if self.has_gap() or (is_differenced and afar.is_lopsided(view, self.sizes)):
            survey.examine(view.x)
        if (objective := survey.evaluators[0].differences) is None:
            return None
        is_idle = objective.is_silent & (np.abs(view.multipliers) @ np.abs(view.slopes[1:]) == 0)
        return afar.beyond_plateau(view, is_idle, self.sizes)

    def is_rough(self) -> bool:
        """A kink does no harm in a slack constraint, nor noise in an objective whose gradient is given."""
        survey, weights = self.model.survey, np.append(1.0, self.proposal.multipliers)
        if any(
            each.has_kink and weights[rows].any() for each, rows in zip(survey.evaluators, survey.rows, strict=True)
        ):
            return True
        return any(each.differences or each is not survey.evaluators[0] for each in survey.noisy)

    def recover(self) -> bool:
        """After a search has failed. Returns whether there is reason to try again."""
        survey = self.model.survey
        if not survey.noisy and (not self.view.test.converged or self.has_gap()) and survey.examine(self.view.x):
            return bool(survey.noisy) or self.is_rough() or self.sharpen()
        return self.sharpen()

    def has_gap(self) -> bool:
        """Whether the gradient is small only in the objective's units."""
        return self.view.test.gap > GAP * self.view.test.objective_size

    def sharpen(self) -> bool:
        self.is_sharp = True
        return self.view.sharpen()

    def plan(self) -> bool:
        """Find the next step, and with it the multipliers of this point."""
        view, last = self.view, self.proposal
        hessian = self.model.dense_hessian(view.x, last.multipliers)
        self.sizes = sizes = self.model.sizes(view.x)
        hessian *= sizes * sizes[:, None]
        if not np.isfinite(hessian).all():
            return False
        normals = face_normals(view, view.slopes, last) * sizes
        root = convex_root(hessian, view.slopes[0] * sizes, normals, self.radius) * sizes
        if (proposal := propose(view, root, view.slopes, view.values[1:])) is None:
            return False
        self.extent, self.bend = float(np.abs(proposal.step / sizes).max()), np.zeros_like(sizes)
        if proposal.relaxation:  # its multipliers only reflect the weight of the relaxation
            proposal = proposal._replace(multipliers=last.multipliers)
        elif proposal.multipliers.any() and not self.model.linear_constraints:
            self.bend = self.find_bend(root, proposal.step)
        self.proposal = proposal
        view.take_multipliers(proposal.multipliers * view.slopes[0].any())  # a flat objective holds no row
        return True

    def find_bend(self, root: Vector, straight: Vector) -> Vector:
        view, step = self.view, straight
        for _ in range(BENDS):
            bends = self.model.bends(step)[1:]
            bent = propose(view, root, view.slopes, view.values[1:] + bends) if bends.any() else None
            if bent is None or bent.relaxation:
                break
            step = bent.step
        is_slight = np.linalg.norm((step - straight) / self.sizes) < 0.5 * np.linalg.norm(straight / self.sizes)
        return (step - straight) * is_slight

    def search(self) -> float | None:
        """Move along the step, and return the share of it that was taken."""
        view, merit, proposal, x = self.view, self.merit, self.proposal, self.view.x
        if not self.extent > EPSILON:
            return None
        promise = merit.promise(proposal.multipliers, view.slopes[0] @ proposal.step, proposal.relaxation, self.sizes)
        errors = ROUNDING_MARGIN * self.model.value_error * (np.abs(view.values) + np.abs(view.slopes) @ np.abs(x))
        self.past.append(view.values)
        level, allowed = merit(view.values), max(map(merit, self.past)) + merit.doubt(errors, view.values)
        length = min(1.0, GROWTH * self.radius / self.extent)
        for cuts in range(TRIALS):
            trial = x + length * proposal.step + length**2 * self.bend
            trial = proposal.end(view, trial) if length == 1 else view.box.clip(trial)
            if (trial == x).all():
                break
            found = merit(view.values_at(trial))
            if found <= allowed - ARMIJO * length * promise:
                if self.take(trial, length * self.extent, cuts):
                    return length
                found = np.nan
            length = shorter(length, promise, found - level)
        return None

    def take(self, x: Vector, moved: float, cuts: int) -> bool:
        view, before, multipliers = self.view, self.view.slopes, self.proposal.multipliers
        if self.extent < LAST_STEP and not self.is_sharp:
            self.is_sharp = True
            self.model.sharpen()
        if not view.move_to(x, multipliers):
            return False
        self.radius = max(moved, SHRINKAGE * self.radius) if cuts else max(self.radius, GROWTH * moved)
        weights = np.append(1.0, multipliers)
        jump, steepest = (
            np.abs(weights @ (view.slopes - before) * self.sizes).max(),
            np.abs(before[0] * self.sizes).max(),
        )
        self.stumbles += moved < SHORT and cuts > 0
        is_sharper = jump > SHARPER * max(self.curvature * moved, steepest * max(moved, SLIGHT_JUMP))
        if moved >= SHORT or is_sharper:
            self.curvature = max(self.curvature, jump / moved)
        calls = max(evaluator.value_calls for evaluator in self.model.evaluators)
        is_suspect = moved < SHORT and (is_sharper or cuts >= CUTS or self.stumbles == CUTS)
        if calls > self.routine or (is_suspect and calls > self.quiet_until):
            self.routine, self.quiet_until = max(self.routine, 2 * calls), 2 * calls + ROUTINE // 2
            self.model.survey.examine(x)
        return True
