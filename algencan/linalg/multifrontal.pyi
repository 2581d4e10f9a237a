import numpy as np
from numpy.typing import NDArray

from algencan.linalg.factorizer import Factorizer
from algencan.linalg.ordering import Ordering
from algencan.linalg.watch import Watch

class Multifrontal(Factorizer):
    threshold: float
    flops: float
    searches: int
    def __init__(
        self,
        size: int,
        column_start: NDArray[np.intc],
        row_index: NDArray[np.intc],
        ordering: Ordering | None,
        primal: int,
        threads: int,
        memory_limit: float,
        watch: Watch | None,
    ) -> None: ...
