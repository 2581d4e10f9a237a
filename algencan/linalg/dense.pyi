import numpy as np
from numpy.typing import NDArray

from algencan.linalg.factorizer import Factorizer
from algencan.linalg.watch import Watch

class Dense(Factorizer):
    def __init__(
        self,
        size: int,
        column_start: NDArray[np.intc],
        row_index: NDArray[np.intc],
        memory_limit: float,
        watch: Watch | None,
    ) -> None: ...
