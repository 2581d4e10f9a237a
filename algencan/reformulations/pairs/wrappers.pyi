import numpy as np
from numpy.typing import NDArray

from algencan.core.model import Model

class SlackModel(Model):
    def __init__(self, inner: Model, rows: NDArray[np.integer]) -> None: ...

class PenaltyModel(Model):
    def __init__(self, inner: Model, variables: NDArray[np.integer], problem: object) -> None: ...
