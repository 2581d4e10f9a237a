from typing import Any

import numpy as np
from numpy.typing import NDArray

from algencan.expressions.tape import Tape

class NodeValues:
    def __init__(self, tape: Tape) -> None: ...
    def at(
        self, x: NDArray[np.float64], parameters: NDArray[np.float64] | None, nodes: NDArray[np.int32]
    ) -> NDArray[np.float64]: ...

def product_rows(
    tape: Tape, lower: NDArray[np.float64], row_lower: NDArray[np.float64], row_upper: NDArray[np.float64]
) -> NDArray[np.int64] | None: ...
def possible_kinks(tape: Tape) -> NDArray[np.int32] | None: ...
def decompile(tape: Tape) -> tuple[NDArray[Any], ...]: ...
