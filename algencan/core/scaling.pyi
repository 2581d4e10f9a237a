import numpy as np
from numpy.typing import NDArray

from algencan.core.state import State

def rescale(state: State, objective_scale: float, row_scales: NDArray[np.float64] | None = ...) -> None: ...
