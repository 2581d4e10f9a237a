import numpy as np
from numpy.typing import NDArray

from algencan.linalg.ordering import Ordering
from algencan.linalg.watch import Watch

def paired_ordering(
    column_start: NDArray[np.intc],
    row_index: NDArray[np.intc],
    values: NDArray[np.float64],
    scale: NDArray[np.float64],
    primal: int,
    most_flops: float,
    watch: Watch | None,
) -> Ordering | None: ...
