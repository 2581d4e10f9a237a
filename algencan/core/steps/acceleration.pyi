from typing import Literal

import numpy as np
from numpy.typing import NDArray

from algencan.core.journal import Journal

Purpose = Literal["paper", "finish", "warm", "degenerate"]

class Accelerator:
    def run(
        self,
        journal: Journal,
        max_iterations: int,
        purpose: Purpose,
        bound_multipliers: NDArray[np.float64] | None = ...,
    ) -> bool: ...
    def undo(self) -> None: ...
