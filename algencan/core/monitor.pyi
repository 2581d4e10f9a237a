from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from algencan.core.state import State

HISTORY: np.dtype[np.void]

class Step(IntEnum):
    START = 0
    NEWTON = 1
    GRADIENT = 2
    INTERIOR = 3
    ACCELERATION = 4

class Stop(IntEnum):
    TOLERANCE = 0
    TARGET = 1
    BUDGET = 2
    NO_PROGRESS = 3
    SLOW = 4
    FEASIBLE = 5
    INFEASIBLE = 6
    JAMMED = 7

class Incumbent:
    x: NDArray[np.float64]
    multipliers: NDArray[np.float64]
    objective: float
    violation: float
    squares: float
    error: float
    feasible: bool
    converged: bool
    empty: bool

class Monitor:
    state: State
    lowest: Incumbent
    nearest: Incumbent
    iterations: int
    outer_iterations: int
    history: NDArray[np.void]
    def __init__(self, state: State, max_iterations: int | None = ...) -> None: ...
    def sharpen(self) -> bool: ...
