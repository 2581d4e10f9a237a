"""What the parts of one solve share."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algencan.core.monitor import Monitor
from algencan.core.scaling import rescale
from algencan.core.state import State
from algencan.method.toolbox import Toolbox
from algencan.options import Options

Vector = NDArray[np.float64]

OUTER_HISTORY = np.dtype(
    [(name, np.int64) for name in ("outer", "loop", "stop", "inner_iterations", "evaluations")]
    + [(name, np.float64) for name in ("penalty", "tolerance", "stationarity", "progress", "objective", "violation")]
)


class Answer(NamedTuple):
    """A point and its multipliers, in the user's units."""

    x: Vector
    multipliers: Vector | None
    objective: float = np.nan
    squares: float = np.nan
    #: Those of the stopping test that the point was held to.
    scales: tuple[float, Vector] | None = None


@dataclass
class Run:
    state: State
    toolbox: Toolbox
    monitor: Monitor
    options: Options
    #: The first point, and the working scales of the objective and the rows.
    start: Answer
    scales: tuple[float, Vector | None]
    #: The penalty of a warm start.
    warm_penalty: float | None = None
    #: The best KKT point found, and the least infeasible stationary point of the violation.
    solution: Answer | None = None
    certificate: Answer | None = None
    test_scales: tuple[float, Vector] = field(init=False)
    loops: int = 0
    outer_history: list[tuple[float, ...]] = field(default_factory=list)

    def snapshot(self) -> Answer:
        return Answer(self.state.x, self.state.multipliers, self.state.objective, self.state.squares)

    def keep_solution(self) -> None:
        """Remember the state, which is a KKT point, unless a better one is known."""
        known = self.solution
        if known is None or self.state.objective <= known.objective + 1e-8 * abs(known.objective):
            self.solution = self.snapshot()

    def beats(self, objective: float) -> bool:
        """Whether a feasible point has been seen that is clearly lower."""
        lowest = self.monitor.lowest
        return lowest.feasible and lowest.objective < objective - 1e-3 * max(1.0, abs(objective))

    def go_to(self, x: Vector, multipliers: Vector | None = None) -> bool:
        """Put the state at a point of the scaled problem. Returns whether it can be evaluated."""
        rescale(self.state, *self.scales)
        return self.state.move_to(x, multipliers)

    def seems_unbounded(self) -> bool:
        """Far out, rounding alone breaks the constraints, so feasibility is measured against the size of x."""
        return self.state.scaled_objective <= 0.01 * self.state.target and self.state.is_feasible_but_for_rounding()
