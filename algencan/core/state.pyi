import numpy as np
from numpy.typing import NDArray

from algencan.core.program import Program

class State:
    program: Program
    penalty: float
    target: float
    far: float
    objective: float
    scaled_objective: float
    objective_size: float
    violation: float
    scaled_violation: float
    squares: float
    stationarity: float
    optimality: float
    complementarity: float
    gap: float
    tolerance: float
    feasible: bool
    converged: bool
    settled: bool
    x: NDArray[np.float64]
    multipliers: NDArray[np.float64]
    bound_multipliers: NDArray[np.float64]
    constraints: NDArray[np.float64]
    gradient: NDArray[np.float64]
    lagrangian_gradient: NDArray[np.float64]
    def __init__(self, program: Program) -> None: ...
    def move_to(self, x: NDArray[np.float64], multipliers: NDArray[np.float64] | None = ...) -> bool: ...
    def projected(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def is_feasible_but_for_rounding(self) -> bool: ...
    def scaled_squares(self) -> float: ...
    def widen_reach(self, step: NDArray[np.float64]) -> bool: ...
    def sharpen(self) -> bool: ...
    def safeguard_multipliers(self, least: float, most: float, most_for_inequality: float) -> None: ...
    def release_inactive_rows(self) -> bool: ...
    def forget_multipliers(self) -> None: ...
    def infeasibility_slope(self) -> tuple[float, float]: ...
