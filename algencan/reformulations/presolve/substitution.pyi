import numpy as np
from numpy.typing import NDArray

from algencan.callbacks.conversion import Vector
from algencan.core.model import Model

class SubstitutedModel(Model):
    def __init__(
        self,
        whole: Model,
        n: int,
        place: NDArray[np.int32],
        factor: Vector,
        shift: Vector,
        lower: Vector,
        upper: Vector,
        rows: NDArray[np.int32],
    ) -> None: ...
    def lagrangian_gradient(self, z: Vector, multipliers: Vector) -> Vector: ...
