import numpy as np
from numpy.typing import ArrayLike, NDArray

from algencan.core.model import Model

class Externals:
    signature_count: int
    def prepare(self) -> None: ...

class Tape:
    parameter_count: int
    externals: Externals | None
    def widened(self) -> Tape: ...
    def new_model(self, problem: object = None) -> Model: ...
    def locate_failure(self, x: ArrayLike, parameters: ArrayLike | None = None) -> tuple[int | None, str] | None: ...

class TapeModel(Model):
    def __init__(self, tape: Tape, parameters: ArrayLike | None = None) -> None: ...
    def set_parameters(self, parameters: ArrayLike) -> None: ...

def compile_graph(
    n: int,
    op: NDArray[np.uint8],
    constant: NDArray[np.float64],
    start: NDArray[np.int32],
    argument: NDArray[np.int32],
    weight: NDArray[np.float64],
    roots: NDArray[np.int32],
    parameter_count: int = 0,
    externals: Externals | None = None,
) -> Tape: ...
