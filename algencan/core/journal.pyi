from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

HISTORY: np.dtype[np.void]

class Step(IntEnum):
    START = 0
    NEWTON = 1
    GRADIENT = 2
    INTERIOR = 3
    ACCELERATION = 4
    QUADRATIC = 5
    BUNDLE = 6
    STENCIL = 7

class Stop(IntEnum):
    TOLERANCE = 0
    TARGET = 1
    BUDGET = 2
    NO_PROGRESS = 3
    SLOW = 4
    FEASIBLE = 5
    INFEASIBLE = 6
    JAMMED = 7

class Finding:
    x: NDArray[np.float64]
    multipliers: NDArray[np.float64] | None
    objective: float
    squares: float
    error: float
    feasible: bool
    converged: bool

class Journal:
    lowest: Finding
    nearest: Finding
    solution: Finding | None
    certificate: Finding | None
    attempts: list[str]
    iterations: int
    outer_iterations: int
    loops: int
    def begin_attempt(self, name: str) -> None: ...
    def snapshot(self) -> Finding: ...
    def keep_solution(self) -> None: ...
    def beats(self, objective: float) -> bool: ...
    def record_subproblem(self, stop: Stop, tolerance: float, progress: float) -> None: ...
    def count_step(self, step: Step, length: float, shift: float) -> None: ...
    def check_limits(self) -> None: ...
    def sharpen(self) -> bool: ...
