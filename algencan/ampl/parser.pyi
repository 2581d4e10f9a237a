from io import RawIOBase

import numpy as np
from numpy.typing import NDArray

from algencan.expressions.tape import Tape

class Contents:
    tape: Tape
    maximize: bool
    binary: bool
    objective_count: int
    x0: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    row_lower: NDArray[np.float64]
    row_upper: NDArray[np.float64]
    multipliers: NDArray[np.float64] | None
    objective_scale: float | None
    variable_scales: NDArray[np.float64] | None
    row_scales: NDArray[np.float64] | None
    options: tuple[int, ...]
    tolerance: float | None

def parse(data: bytes) -> Contents: ...
def parse_file(file: RawIOBase, size: int) -> Contents: ...
