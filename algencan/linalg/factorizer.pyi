import numpy as np
from numpy.typing import NDArray

from algencan.linalg.watch import Watch

class Factorizer:
    size: int
    positive: int
    negative: int
    zero: int
    predicted_flops: float
    predicted_entries: float
    decompositions: int
    substitutions: int
    negligible: float
    watch: Watch | None
    def factorize_array(self, values: NDArray[np.float64], most_negative: int) -> bool: ...
    def solve_array(self, vector: NDArray[np.float64], tolerance: float) -> bool: ...
    def reset(self) -> None: ...
