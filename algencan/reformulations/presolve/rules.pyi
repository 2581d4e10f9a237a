import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import Vector
from algencan.expressions.tape import Tape

def candidates(tape: Tape, lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector) -> int: ...

class Reduction:
    lower: Vector
    upper: Vector
    factor: Vector
    shift: Vector
    root: NDArray[np.int32]
    is_removed: NDArray[np.int32]
    def __init__(self, tape: Tape, lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector) -> None: ...
    def add_multipliers(self, multipliers: Vector, residual: Vector, point: Vector) -> None: ...
