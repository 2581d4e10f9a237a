from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array, csr_array

from algencan.linalg.watch import Watch

class Model:
    n: int
    m: int
    jacobian_start: NDArray[np.int32]
    jacobian_column: NDArray[np.int32]
    hessian_start: NDArray[np.int32]
    hessian_row: NDArray[np.int32]
    has_hessian_operator: bool
    approximate_hessian: bool
    linear_constraints: bool
    linear_objective: bool
    constant_objective: bool
    value_error: float
    derivative_error: float
    row_noise: NDArray[np.float64]
    unresolved_slope: float
    misleading: bool
    watch: Watch
    def restart(self, problem: Any) -> bool: ...
    def sharpen(self) -> int: ...
    def values_at(self, x: ArrayLike) -> tuple[float, NDArray[np.float64]]: ...
    def derivatives_at(self, x: ArrayLike) -> tuple[NDArray[np.float64], csr_array]: ...
    def hessian_at(self, x: ArrayLike, multipliers: ArrayLike, weight: float = ...) -> csc_array: ...
    def operator_product(self, vector: ArrayLike) -> NDArray[np.float64]: ...
