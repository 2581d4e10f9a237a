import numpy as np
from numpy.typing import NDArray

class StoppingTest:
    stationarity: float
    scaled_violation: float
    optimality: float
    complementarity: float
    tolerance: float
    gap: float
    objective_scale: float
    objective_size: float
    feasible: bool
    converged: bool
    settled: bool
    def passes(self) -> bool: ...
    def widen_reach(self, step: NDArray[np.float64]) -> bool: ...
