import numpy as np
from numpy.typing import NDArray

from algencan.linalg.factorizer import Factorizer
from algencan.linalg.watch import Watch

def analyse(
    size: int,
    column_start: NDArray[np.intc],
    row_index: NDArray[np.intc],
    *,
    primal: int | None = ...,
    solver: str = ...,
    threads: int | None = ...,
    memory_limit: float = ...,
    watch: Watch | None = ...,
) -> Factorizer: ...
def available_threads() -> int: ...
