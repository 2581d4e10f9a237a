"""Puts the user's functions, and whatever stands in for their missing derivatives, behind the `Model` interface."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from algencan.callbacks.box import Box
from algencan.callbacks.bridge import PythonModel
from algencan.callbacks.conversion import EPSILON, Indices, Vector
from algencan.callbacks.description import Curvature, Function
from algencan.callbacks.differences.jacobian import MAX_INFERRED_NOISE
from algencan.callbacks.evaluator import DENSE_JACOBIAN_ENTRIES, Evaluator
from algencan.callbacks.hessians.given import DENSE_ORDER, Source, Term, given_term
from algencan.callbacks.hessians.prediction import Measurements, Predictor
from algencan.callbacks.hessians.quasi_newton import QuasiNewton
from algencan.callbacks.pattern import MAX_ENTRIES, Pattern, distinct
from algencan.callbacks.survey import Survey
from algencan.status import Status

#: A noisy constraint holds if it is within so many standard deviations of its limits.
DEVIATIONS = 3


class Setting(Protocol):
    """What a model needs to know of its problem."""

    x0: Vector
    lower: Vector
    upper: Vector
    constraint_lower: Vector
    maximize: bool


@dataclass
class Callbacks:
    """A problem's functions, the objective first, and the Hessians that are known."""

    functions: list[Function]
    curvatures: list[Curvature]
    #: Set for a problem that is solved only once, so that all its models share their results and counts.
    #: Other problems may not remember anything: their functions may depend on data that changes between solves.
    evaluators: list[Evaluator] | None = None

    def new_evaluators(self, box: Box) -> list[Evaluator]:
        return self.evaluators or [Evaluator(function, box, len(self.functions)) for function in self.functions]

    def new_model(self, problem: Setting) -> "CallbackModel":
        return CallbackModel(self, problem)


class CallbackModel(PythonModel):
    def __init__(self, callbacks: Callbacks, problem: Setting) -> None:
        self.callbacks, self.sign = callbacks, -1.0 if problem.maximize else 1.0
        indices = self._begin(problem)
        super().__init__(len(problem.x0), len(problem.constraint_lower), *(array.astype(np.int32) for array in indices))
        objective, *constraints = (function.constant for function in callbacks.functions)
        self.describe(
            operator=any(term.has_operator for term in self.terms),
            approximate=any(term.is_approximate for term in self.terms),
            linear_constraints=all(constant is not None for constant in constraints),
            linear_objective=objective is not None,
            constant=objective is not None and not objective.any(),
        )
        self._publish_errors()

    def restart(self, problem: Setting) -> bool:
        """Forget all that the last solve computed and learnt: the bounds, or the functions' own data, may be new.

        Returns whether the patterns still hold. If they don't, this model must not be used again.
        """
        indices = self._begin(problem)
        self._publish_errors()
        own = self.jacobian_start, self.jacobian_column, self.hessian_start, self.hessian_row
        return all(map(np.array_equal, indices, own))

    def _begin(self, problem: Setting) -> tuple[Indices, ...]:
        """Make the evaluators and the Hessian's terms, and return the index arrays of both patterns."""
        n = len(problem.x0)
        self.evaluators = self.callbacks.new_evaluators(Box(problem.x0, problem.lower, problem.upper))
        with np.errstate(all="ignore"):
            stack = _stacked_pattern(self.evaluators, n)
            self._choose_terms(stack)
        self.survey = Survey(self.measurements, self.sign, self.tick)
        self.unresolved_slope, self.is_unsettled = 0.0, False
        hessian = _hessian_pattern(self.terms, n)
        if max(stack.size, hessian.size) > MAX_ENTRIES:
            raise MemoryError(f"a derivative has more than {MAX_ENTRIES} entries")
        return stack.start[1:] - n, stack.columns[n:], hessian.start, hessian.columns

    def _choose_terms(self, stack: Pattern) -> None:
        evaluators, box = self.evaluators, self.evaluators[0].box
        self.terms: list[Term] = []
        self.updates: QuasiNewton | None = None
        self.measurements = Measurements(evaluators, stack)
        is_unknown = np.repeat([e.function.constant is None for e in evaluators], [e.size for e in evaluators])
        for curvature in self.callbacks.curvatures:
            source = Source(curvature, evaluators, box)
            if (term := given_term(source)) is not None:
                self.terms.append(term)
                is_unknown[source.rows] = False
        if is_unknown.any():
            self.updates = updates = QuasiNewton(self.measurements, np.flatnonzero(is_unknown), box, self.sign)
            self.terms.append(updates)
            if updates.rest is None and any(evaluator.differences for evaluator in evaluators):
                self.measurements = updates.measurements = Predictor(evaluators, stack, updates.elements)

    def configure(self, options: Any) -> None:
        if options.noise:
            self.survey.state_noise(options.noise)

    def remark(self, status: Status) -> str:
        return self.survey.remark(status == Status.SOLVED, self.unresolved_slope > 0)

    def pin(self, x: Vector, slopes: Vector | None, resolution: float = 0.0) -> None:
        """Take the derivative at x from a method for kinks or noise. It is evidence only if it has a `resolution`."""
        self.survey.pin(x, slopes)
        self.measurements.sharpened()
        self.unresolved_slope, self.is_unsettled = resolution, slopes is not None and not resolution
        self._publish_errors()

    def compute_values(self, x: Vector) -> Vector:
        values = np.concatenate([evaluator.values(x) for evaluator in self.evaluators])
        values[0] *= self.sign
        return values

    def compute_derivatives(self, x: Vector) -> Vector:
        entries = self.measurements.slopes(x, self.tick)
        if self.sign < 0:
            entries[: self.n] *= -1
        self._publish_errors()
        return entries

    def compute_hessian(self, x: Vector, weights: Vector) -> Vector:
        weights[0] *= self.sign
        hessian = np.zeros(len(self.hessian_row))
        for term in self.terms:
            term.add(x, weights, hessian, self.tick)
        return hessian

    def dense_hessian(self, x: Vector, multipliers: Vector) -> Vector:
        """The Hessian of the Lagrangian as a full matrix, without its operator part."""
        lower = np.zeros((self.n, self.n))
        columns = np.repeat(np.arange(self.n), np.diff(self.hessian_start))
        entries = self.compute_hessian(x, np.append(1.0, multipliers))
        lower[self.hessian_row, columns] = lower[columns, self.hessian_row] = np.where(np.isfinite(entries), entries, 0)
        return lower

    def sizes(self, x: Vector) -> Vector:
        """For each variable, the length of a long step."""
        return np.maximum(np.abs(x), self.survey.box.sizes if self.updates is None else self.updates.sizes)

    def bends(self, step: Vector) -> Vector:
        """What each row's quasi-Newton matrix adds to its change along a step."""
        assert self.updates is not None
        stack = self.measurements.stack
        moves = step[stack.columns]
        return np.bincount(stack.rows, 0.5 * moves * self.updates.elements.product(moves), self.m + 1).astype(float)

    def compute_product(self, vector: Vector, product: Vector) -> Vector:
        for term in self.terms:
            term.add_product(vector, product)
        return product

    def sharpen(self) -> int:
        with np.errstate(all="ignore"):
            changed = [evaluator.sharpen(self.tick) for evaluator in self.evaluators]
            self._publish_errors()
        if any(changed):
            self.measurements.sharpened()
        return int(any(changed))

    def _publish_errors(self) -> None:
        errors = [evaluator.derivative_error for evaluator in self.evaluators]
        if (objective := self.evaluators[0].differences) is not None and objective.central:
            errors[0] = max(errors[0], min(errors[0] * objective.stiffness(), EPSILON**0.5))
        survey, noisy = self.survey, self.survey.noisy
        error = 0.0 if self.unresolved_slope else max(errors)
        self.set_errors(max([max(each.value_error, each.relative_noise) for each in self.evaluators]), error)
        self.row_noise[:] = DEVIATIONS * survey.noise[1:] if noisy else 0.0
        is_loud = any(each.differences and each.relative_noise > MAX_INFERRED_NOISE for each in noisy)
        self.misleading = survey.is_flat or (not self.unresolved_slope and (self.is_unsettled or is_loud))


def _stacked_pattern(evaluators: Sequence[Evaluator], n: int) -> Pattern:
    """The pattern of the gradient, which is dense, on top of the Jacobian."""
    unknown_rows = sum(evaluator.size for evaluator in evaluators[1:] if evaluator.function.declared is None)
    keys, rows = [], 0
    for evaluator in evaluators:
        keys.append(evaluator.prepare(dense=rows == 0 or unknown_rows * n <= DENSE_JACOBIAN_ENTRIES).keys + rows * n)
        rows += evaluator.size
    return Pattern((rows, n), np.concatenate(keys))


def _hessian_pattern(terms: Sequence[Term], n: int) -> Pattern:
    """Return the union of the terms' patterns, and tell each term its place in it."""
    if n <= DENSE_ORDER and any(len(term.keys) >= n * (n + 1) // 2 for term in terms):
        pattern = Pattern.full((n, n), symmetric=True)
    else:
        pattern = Pattern((n, n), distinct(np.concatenate([np.empty(0, np.int64), *(t.keys for t in terms)])), True)
    for term in terms:
        term.slots = pattern.keys.searchsorted(term.keys)
    return pattern
