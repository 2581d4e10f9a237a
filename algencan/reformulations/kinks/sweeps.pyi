from typing import Any

import numpy as np
from numpy.typing import NDArray

from algencan.core.model import Model

COSTS: int
PAYS: int
EITHER: int

class Listing:
    op: NDArray[np.uint8]
    constant: NDArray[np.float64]
    start: NDArray[np.int32]
    argument: NDArray[np.int32]
    weight: NDArray[np.float64]
    source: NDArray[np.int32]
    size: int
    def __init__(self, *arrays: NDArray[Any]) -> None: ...
    def fingerprints(self, noise: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def ranges(
        self, lower: NDArray[np.float64], upper: NDArray[np.float64], parameters: NDArray[np.float64] | None
    ) -> NDArray[np.float64]: ...
    def effects(
        self, of_rows: NDArray[np.uint8], is_closed: NDArray[np.uint8], span: NDArray[np.float64]
    ) -> NDArray[np.uint8]: ...

def gradient_at(model: Model, x: NDArray[np.float64]) -> NDArray[np.float64]: ...
