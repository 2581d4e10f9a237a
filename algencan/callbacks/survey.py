"""All of a problem's functions as one black box: what is known of its kinks and noise, and the means to learn more."""

from collections.abc import Iterable

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.callbacks.evaluator import Evaluator, Tick
from algencan.callbacks.hessians.prediction import Measurements

#: A message names so many functions at most.
NAMED = 3


class Survey:
    """Values, slopes and noise are stacked, with the objective, as the solver minimises it, in row 0."""

    def __init__(self, measurements: Measurements, sign: float, tick: Tick) -> None:
        self.evaluators, self.stack, self.rows = measurements.evaluators, measurements.stack, measurements.rows
        self.box, self.tick = self.evaluators[0].box, tick
        self.signs = np.append(sign, np.ones(self.stack.shape[0] - 1))
        #: The user's word on the objective's relative noise.
        self.stated_noise = 0.0
        #: The objective was found to have the same value near the iterate and far from it.
        self.is_flat = False

    def examine(self, x: Vector) -> bool:
        """Look for noise and kinks near x. Returns whether any has been found so far."""
        return sum(evaluator.is_rough(x, self.tick) for evaluator in self.evaluators) > 0

    @property
    def kinked(self) -> list[Evaluator]:
        return [evaluator for evaluator in self.evaluators if evaluator.has_kink]

    @property
    def noisy(self) -> list[Evaluator]:
        return [evaluator for evaluator in self.evaluators if evaluator.noise is not None]

    @property
    def noise(self) -> Vector:
        """Each row's standard deviation."""
        return np.concatenate([np.zeros(each.size) if each.noise is None else each.noise for each in self.evaluators])

    @noise.setter
    def noise(self, levels: Vector) -> None:
        for evaluator, rows in zip(self.evaluators, self.rows, strict=True):
            if evaluator.noise is not None or levels[rows].any():
                evaluator.noise = levels[rows].copy()

    def state_noise(self, relative: float) -> None:
        objective = self.evaluators[0]
        if objective.function.constant is None:
            self.stated_noise = relative
            with np.errstate(all="ignore"):
                objective.take_noise(relative * np.abs(np.nan_to_num(objective.values(self.box.start))), relative)

    def samples(self, points: Iterable[Vector]) -> Vector:
        """The values, a row for each point."""
        points = list(points)
        blocks = [np.array(list(evaluator.samples(self.tick, points))) for evaluator in self.evaluators]
        return np.concatenate(blocks, axis=1) * self.signs

    def piece_slopes(self, x: Vector, steps: Vector) -> Vector:
        """The dense derivative on the smooth piece that holds x."""
        slopes = np.zeros(self.stack.shape)
        entries = [evaluator.piece_slopes(x, steps, self.tick) for evaluator in self.evaluators]
        slopes[self.stack.rows, self.stack.columns] = np.concatenate(entries)
        return slopes * self.signs[:, None]

    def pin(self, x: Vector, slopes: Vector | None) -> None:
        """Let dense `slopes` be the derivative at x; with None, let all be found as usual again."""
        for evaluator, rows in zip(self.evaluators, self.rows, strict=True):
            evaluator.pin(x, None if slopes is None else slopes[rows] * self.signs[rows, None])

    def remark(self, solved: bool, is_resolved: bool) -> str:
        if noisy := self.noisy:
            levels = [f"{each.function.label} by {each.noise.max():.1e}" for each in noisy if each.noise is not None]
            found = f"Noise disturbs {' and '.join(levels[:NAMED])}"
            return f"{found}, and the solution is resolved to that level." if solved else f"{found}."
        if kinked := self.kinked:
            found = f"There is a kink in {' and '.join(each.function.label for each in kinked[:NAMED])}"
            if solved:
                return f"{found}: the gradient is a mean of those on its sides." if is_resolved else ""
            return f'{found}, as from abs, max or min. derivatives="trace" solves such kinks exactly.'
        return "The objective is flat, here and wherever it was probed." if self.is_flat and not solved else ""
