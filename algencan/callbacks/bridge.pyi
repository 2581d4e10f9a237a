import numpy as np
from numpy.typing import NDArray

from algencan.core.model import Model

class PythonModel(Model):
    def __init__(
        self,
        n: int,
        m: int,
        jacobian_start: NDArray[np.int32],
        jacobian_column: NDArray[np.int32],
        hessian_start: NDArray[np.int32],
        hessian_row: NDArray[np.int32],
    ) -> None: ...
    def describe(
        self, *, operator: bool, approximate: bool, linear_constraints: bool, linear_objective: bool, constant: bool
    ) -> None: ...
    def set_errors(self, value_error: float, derivative_error: float) -> None: ...
    def tick(self) -> None: ...
