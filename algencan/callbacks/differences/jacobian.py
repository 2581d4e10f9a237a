"""Finite differences that stay inside the bounds and follow each variable's scale."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from algencan.callbacks.box import Box, irregular
from algencan.callbacks.conversion import EPSILON, SINGLE_EPSILON, Mask, Vector
from algencan.callbacks.description import Function
from algencan.callbacks.differences.sampler import Calls, ColouredSampler, ColumnSampler, Sampler
from algencan.callbacks.differences.stencils import Quotients, Stencil
from algencan.callbacks.differences.step_search import StepSearch
from algencan.callbacks.pattern import Pattern

#: Steps that allowed for more noise than this would be as long as the variables.
MAX_NOISE = 1e-2
#: The most noise under which such differences can vouch for a solution, unless the user chose their steps.
MAX_INFERRED_NOISE = 1e-6
#: A change of fewer rounding errors than this says too little about a slope.
FAINT = 1e3
#: Forward differences can't guide a move of fewer than this many of their own steps.
NEAR = 1e3
#: Slopes that would change a value this many times over a variable's length may be noise, if they miss by this share.
STEEP, ERRATIC = 300, 0.02
#: The steps are verified at so many points at most.
MAX_VERIFICATIONS = 6


class Slopes(NamedTuple):
    entries: Vector
    #: Estimates of the entries' absolute errors; None when they are exact.
    errors: Vector | None


class Sample(NamedTuple):
    x: Vector
    values: Vector
    quotients: Quotients


class Differences:
    """The Jacobian of one function: by forward differences at first, and by central ones once sharpened.

    A step is a power of the noise times a length over which the function changes. The length is guessed from the
    variable's size. It is searched for when the first differences look wrong, or the two kinds disagree.
    """

    def __init__(self, function: Function, box: Box, is_noisy: Callable[[Calls, Vector], bool]) -> None:
        """`is_noisy` examines the function near a point. Under noise, no search for a step is of use."""
        self.is_noisy = is_noisy
        self.box, self.central, self.is_trusted = box, function.central, function.declared is not None
        #: The relative error of the function's values.
        self.noise = EPSILON
        # A variable's length is max(share * |x|, floor).
        self.shares, self.floors = np.ones(box.n), box.sizes.copy()
        if function.relative_step is not None:
            self.noise = min(max(EPSILON, function.relative_step.max() ** 2), MAX_NOISE)
        if function.step is not None:
            self.noise = min(max(EPSILON, (function.step / np.maximum(box.sizes, 1)).min() ** 2), MAX_NOISE)
            self.floors = np.maximum(self.floors, function.step / self.noise**0.5)
        #: By how much a search has lengthened all steps, which cuts the rounding error alike.
        self.stretch = 1.0
        self.last: Sample | None = None
        self.last_forward: Sample | None = None
        self.last_central: Sample | None = None
        self.verified: list[Vector] = []
        self.must_verify = False

    def use(self, pattern: Pattern, expects_few: bool = False) -> None:
        is_coloured = self.is_trusted and not pattern.is_full
        self.sampler: Sampler = ColouredSampler(pattern) if is_coloured else ColumnSampler(pattern, expects_few)
        self.last = self.last_forward = self.last_central = None

    @property
    def relative_error(self) -> float:
        return self.noise ** (2 / 3) / self.stretch if self.central else self.noise**0.5

    def stiffness(self) -> float:
        """By how much curvature outweighs the value and the slopes at the last point: truncation grows with it."""
        if self.last is None or not self.was_central:
            return 1.0
        x, values, quotients = self.last
        lengths = self.lengths(x)[self.sampler.pattern.columns]
        size = np.abs(values).max() + (np.abs(quotients.slopes) * lengths).max()
        return float(np.fmax(1.0, (np.abs(quotients.curvatures) * lengths**2).max() / size))

    def slopes(self, calls: Calls, x: Vector, values: Vector) -> Slopes:
        if not np.isfinite(values).all():
            return Slopes(np.full(self.sampler.pattern.size, np.nan), None)
        stencil = Stencil(self.sampler, self.box, calls, x, values)
        is_central = self.central or (
            self.last is not None and bool((np.abs(x - self.last.x) <= NEAR * self.forward_steps(x)).all())
        )
        quotients = self._quotients(stencil, is_central)
        if self.last is None and self._calibrate(stencil, quotients):
            quotients = self._quotients(stencil, is_central, 0.93)
        if self.must_verify and self._verify(stencil, quotients):
            quotients = self._quotients(stencil, is_central, 0.87)
        errors = self.noise * stencil.magnitudes(quotients.slopes * x[stencil.columns]) / np.abs(quotients.steps)
        if is_central and not self.was_central:  # the forward bias goes, which must not pass for curvature
            errors += np.abs(quotients.curvatures) * self.forward_steps(x)[stencil.columns]
        self.last = Sample(x, values, quotients)
        if not is_central:
            self.last_forward = self.last
        return Slopes(quotients.slopes, errors)

    @property
    def was_central(self) -> bool:
        return self.last is not self.last_forward

    def sharpen(self, calls: Calls) -> bool:
        """Switch to central differences; from then on, check their steps wherever the solver has got to."""
        if not self.central:
            self.central = self.must_verify = True
            return True
        if self.last is None or len(self.verified) >= MAX_VERIFICATIONS:
            return False
        x, values, quotients = self.last
        if self.verified and (np.abs(x - self.verified[-1]) <= 0.1 * np.abs(x) + 1e-4 * self.lengths(x)).all():
            return False
        return self._verify(Stencil(self.sampler, self.box, calls, x, values), quotients)

    def allow_for(self, noise: float) -> None:
        """Take a relative noise that was measured."""
        self.noise, self.last_central = max(self.noise, min(noise, MAX_NOISE)), None

    @property
    def is_silent(self) -> Mask:
        """The variables whose last steps changed nothing."""
        changes = np.inf if self.last is None else self.last.quotients.changes
        return np.bincount(self.sampler.pattern.columns, changes + np.zeros(self.sampler.pattern.size), self.box.n) == 0

    def forward_steps(self, x: Vector) -> Vector:
        return self._steps(x, central=False)

    def lengths(self, x: Vector) -> Vector:
        return np.maximum(self.shares * np.abs(x), self.floors)

    def _steps(self, x: Vector, central: bool) -> Vector:
        # The odd factor keeps steps from being powers of two, whose results would look like single precision.
        steps = 1.0007 * self.noise ** (1 / 3 if central else 1 / 2) * self.lengths(x)
        return np.maximum(steps, 8 * EPSILON * np.abs(x))

    def _quotients(self, stencil: Stencil, central: bool, factor: float = 1.0) -> Quotients:
        """A second look at one point takes another `factor`, so that no call is repeated."""
        x, known = stencil.x, self.last_central
        steps = factor * self._steps(x, central)
        if not central:
            return stencil.forward(steps)
        if known is None or (np.abs(x - known.x) > steps).any():  # within a step, its curvatures still hold
            self.last_central = known = Sample(x, stencil.values, stencil.central(steps))
        if np.array_equal(known.x, x):
            return known.quotients
        return stencil.corrected(steps, known.quotients.curvatures)

    def _calibrate(self, stencil: Stencil, quotients: Quotients) -> bool:
        """Look for signs that the first guesses are far off. Return whether the steps changed."""
        x, box, noise = stencil.x, self.box, self.noise
        if self.noise < SINGLE_EPSILON and self._looks_single(stencil, quotients):
            self.noise, self.last_central = SINGLE_EPSILON, None
            return True
        if self._is_erratic(stencil, quotients) and self.is_noisy(stencil.calls, x):
            return self.noise > noise
        changes = self._relative_changes(stencil, quotients)
        is_faint = changes < FAINT * self.noise
        is_doubtful = is_faint if is_faint.all() else is_faint & (self.lengths(x) < 1e-2)
        is_doubtful |= (box.start == 0) & (changes > 1e4 * self.noise**0.5) & (changes < np.inf)
        is_doubtful &= box.movable
        if not is_doubtful.any():
            return False
        if self.is_noisy(stencil.calls, x):
            return self.noise > noise
        steps = np.where(is_doubtful, 0.97 * self._steps(x, central=True), 0.0)
        return self._search(stencil, is_doubtful, stencil.central(steps), steps)

    def _is_erratic(self, stencil: Stencil, quotients: Quotients) -> bool:
        """Whether the slopes of one row are steep beside its value, and fail to predict a step in all variables."""
        changes, size = quotients.changes, abs(stencil.values[0])
        if len(stencil.values) > 1 or not changes.max(initial=0.0) > STEEP * self.noise**0.5 * size > 0:
            return False
        return bool(abs(self._joint_misses(stencil, quotients)[0]) > ERRATIC * changes.sum())

    def _looks_single(self, stencil: Stencil, quotients: Quotients) -> bool:
        """Whether the function works in single precision, although it returns doubles."""
        if not _fits_single(stencil.values) or not _fits_single(quotients.changes.max(initial=0.0)):
            return False
        if not _fits_single(stencil.values[stencil.rows] + quotients.changes):
            return False
        elsewhere = stencil.call(self.box.generic_point(3e-2))
        return _fits_single(elsewhere) and bool((elsewhere != stencil.values).any())

    def _verify(self, stencil: Stencil, central: Quotients) -> bool:
        """Compare with forward differences, which a parabola must predict. Return whether the steps changed."""
        x, known, noise = stencil.x, self.last_forward, self.noise
        self.must_verify = False
        self.verified.append(x)
        sizes = np.maximum(0.1 * self.lengths(x), np.abs(x))[stencil.columns]
        rounding = self.noise * stencil.magnitudes(
            (np.abs(central.slopes) + np.abs(central.curvatures) * sizes) * sizes
        )
        is_doubtful = self._relative_changes(stencil, central) < FAINT * self.noise
        forward = known.quotients if known is not None and np.array_equal(known.x, x) else None
        if forward is None and not (np.abs(self._joint_misses(stencil, central)) <= 10 * rounding).all():
            forward = stencil.forward(self.forward_steps(x))
        if forward is not None:
            misses = (forward.slopes - central.slopes - 0.5 * central.curvatures * forward.steps) * forward.steps
            is_missed = stencil.any_in_column(np.abs(misses) > 10 * rounding)
            if is_missed.any() and self.is_noisy(stencil.calls, x):
                return self.noise > noise
            is_doubtful |= is_missed
        is_doubtful &= self.box.movable
        if not is_doubtful.any():
            return False
        steps = np.where(is_doubtful, self._steps(x, central=True), 0.0)
        is_own = self.last_central is not None and self.last_central.quotients is central
        return self._search(stencil, is_doubtful, central if is_own else stencil.central(steps), steps)

    def _joint_misses(self, stencil: Stencil, central: Quotients) -> Vector:
        """By how much each entry's row is mispredicted after a forward step in all variables at once."""
        x, values = stencil.x, stencil.values
        point = self.box.moved(x, self.forward_steps(x) * irregular(len(x)))
        steps = (point - x)[stencil.columns]
        predicted = np.bincount(stencil.rows, (central.slopes + 0.5 * central.curvatures * steps) * steps, len(values))
        return (stencil.call(point) - values - predicted)[stencil.rows]

    def _relative_changes(self, stencil: Stencil, quotients: Quotients) -> Vector:
        """For each column, its largest effect on a row, relative to that row's size."""
        magnitudes = stencil.magnitudes(quotients.slopes * stencil.x[stencil.columns])
        return stencil.column_maxima(np.where(quotients.changes > 0, quotients.changes / magnitudes, 0.0))

    def _search(self, stencil: Stencil, columns: Mask, usual: Quotients, steps: Vector) -> bool:
        sizes = np.abs(stencil.x)
        search = StepSearch(stencil, self.noise, steps, 0.1 * np.maximum(self.lengths(stencil.x), np.maximum(sizes, 1)))
        found = search.run(columns, usual)
        if not found.any():
            return False
        is_longer = found & (search.steps > steps)
        if is_longer.any():
            implied = float(np.median(search.implied_noise[is_longer]))
            if implied > 10 * self.noise:
                self.allow_for(min(implied, MAX_INFERRED_NOISE))
        lengths = search.steps / self.noise ** (1 / 3)
        self.last_central = None
        self.floors = np.where(found, lengths, self.floors)
        self.shares = np.where(found, lengths / np.maximum(lengths, sizes), self.shares)
        stretches = self.lengths(stencil.x) / np.maximum(sizes, self.box.sizes)
        self.stretch = max(1.0, float(stretches[self.box.movable].min()))
        return True


def _fits_single(values: Vector) -> bool:
    return bool((values.astype(np.float32) == values).all())
