"""Trust-region steps until none gains, with better differences, wider ones or steps along a kink when they fail."""

from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from algencan.callbacks.conversion import EPSILON, Vector
from algencan.fitting.cost import Iterate
from algencan.fitting.kinks import follow_kinks
from algencan.fitting.local import LocalModel, SecondOrder
from algencan.fitting.region import FAIR, TrustRegion

#: Once the gain that is left is acceptable, give up after so many steps that fail to halve it.
PATIENCE = 3
#: Forward differences guide the steps until the residuals' angle with their tangent plane has this cosine.
COARSE = 1e-4
#: Noise is looked for when steps below the first share of each variable are mispredicted by the second.
SHORT, SURPRISE, MOST_EXAMINATIONS = 1e-3, 0.01, 6
#: A kink is suspected after so many short steps in a row that gain little.
CRAWL = 5
#: Under noise, the steps aim at this share of the cosine that it can hide.
FINE_BLUR = 0.05


class Ending(Enum):
    CONVERGED = auto()
    #: The gain that is left is acceptable, and shrinks only slowly.
    SLOW = auto()
    #: No step gains more than the cost's error.
    STUCK = auto()
    #: Noise has been found, so the steps must begin again.
    NOISY = auto()
    #: Short steps keep going wrong, as they do beside a kink.
    CRAWLING = auto()
    #: A blend of the Jacobians around the point shows no gain.
    KINK = auto()
    #: No steps are left.
    SPENT = auto()


class Descent:
    """Moves `point` downhill."""

    def __init__(self, point: Iterate, scales: Vector | None, listener: Callable[[Iterate], None]) -> None:
        self.point, self.listener = point, listener
        self.region, self.second_order = TrustRegion(point, scales), SecondOrder()
        self.offset, self.is_sharp, self.steps_left = np.inf, False, np.inf
        self.surprises, self.examinations, self.most_crawls = 0, 0, CRAWL
        self.examined: Vector | None = None

    @property
    def answer(self) -> tuple[Iterate, Vector]:
        """The point, and the multipliers of its constraints."""
        return self.point, np.empty(0)

    def run(self, aim: float, acceptable: float) -> Ending:
        """Go on until the offset is below `aim`, with the best derivatives that there are."""
        while True:
            ending = self._descend(aim if self.is_sharp else max(aim, COARSE), acceptable)
            if ending is Ending.SPENT:
                return ending
            has_failed = ending is not Ending.CONVERGED and self.offset > acceptable
            has_zeros = (self.region.box.movable & (self.point.norms == 0)).any()  # perhaps only on a short step
            if ending is Ending.NOISY or ((has_failed or has_zeros) and self._finds_noise()):
                continue
            if ending is Ending.CRAWLING or (has_failed and self.is_sharp and not self.point.blur):
                start = self.point
                if self._settles_on_kink(acceptable):
                    return Ending.KINK
                if ending is Ending.CRAWLING or self.point.cost < start.cost - 100 * start.cost_error:
                    continue
            if self.point.function.rows.sharpen() and (point := self.point.afresh()).is_usable:
                self.point = point
            elif self.is_sharp:
                return ending
            self.is_sharp = True

    def _descend(self, aim: float, acceptable: float) -> Ending:
        self.region.radius, least, misses, crawls = 0.0, np.inf, 0, 0
        while self.steps_left > 0:
            self.steps_left -= 1
            model, point = LocalModel(self.point, self.second_order), self.point
            self.offset = model.offset
            if not self.offset > max(aim, FINE_BLUR * point.blur):
                return Ending.CONVERGED if self.offset >= 0 else Ending.STUCK
            gain = model.quadratic.full_gain
            is_faint = self.offset <= max(acceptable, point.blur) or gain <= point.cost_error
            misses = misses + 1 if is_faint and self.offset**2 > 0.5 * least**2 else 0
            least = min(least, self.offset)
            if misses >= PATIENCE:
                return Ending.SLOW
            if (trial := self.region.search(model)) is None:
                return Ending.STUCK
            self.second_order.learn(model, trial)
            self._move(trial)
            is_short = (np.abs(trial.x - point.x) <= SHORT * point.lengths).all()
            self.surprises += bool(is_short and _is_mispredicted(point, trial))
            if self.surprises >= 4**self.examinations and self._finds_noise():
                return Ending.NOISY
            crawls = crawls + 1 if is_short and not is_faint and point.cost - trial.cost < FAIR * gain else 0
            if crawls >= self.most_crawls and not trial.blur:
                self.most_crawls *= 4
                return Ending.CRAWLING
        return Ending.SPENT

    def _move(self, point: Iterate) -> None:
        self.point = point
        self.listener(point)

    def _settles_on_kink(self, acceptable: float) -> bool:
        start = self.point
        point, is_settled = follow_kinks(start, acceptable, self._move)
        self.point, self.second_order.is_better = point if point.is_usable else start, False
        return is_settled

    def _finds_noise(self) -> bool:
        point = self.point
        if self.examinations >= MOST_EXAMINATIONS or self.examined is point.x:
            return False
        self.examinations, self.examined = self.examinations + 1, point.x
        if not point.function.rows.find_noise(point.x, point.magnitudes):
            return False
        if (point := point.afresh()).is_usable:  # what the short differences taught is worthless
            self.point, self.region.steepest, self.second_order = point, point.norms, SecondOrder()
        return True


def _is_mispredicted(old: Iterate, new: Iterate) -> bool:
    change = old.jacobian @ (new.x - old.x)
    miss = np.linalg.norm(new.values - old.values - change)
    return bool(miss > SURPRISE * np.linalg.norm(change) + 1e3 * EPSILON * np.linalg.norm(old.magnitudes))
