import numpy as np
from numpy.typing import NDArray

from algencan.linalg.watch import Watch

class Adjacency:
    start: NDArray[np.intc]
    neighbours: NDArray[np.intc]
    def __init__(self, start: NDArray[np.intc], neighbours: NDArray[np.intc]) -> None: ...

class Ordering:
    order: NDArray[np.intc]
    flops: float
    entries: float
    def __init__(self, adjacency: Adjacency, order: NDArray[np.intc], watch: Watch | None) -> None: ...

def adjacency_of(size: int, column_start: NDArray[np.intc], row_index: NDArray[np.intc]) -> Adjacency: ...
def best_ordering(adjacency: Adjacency, watch: Watch | None) -> Ordering: ...
