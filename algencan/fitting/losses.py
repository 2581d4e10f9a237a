"""What residuals cost: their squares, or a robust loss of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from algencan.callbacks.conversion import Vector, real_array


class Terms(NamedTuple):
    """A sum of one function of each row, with what Gauss-Newton models need of it."""

    cost: float
    #: The cost's first and second derivatives by each row.
    forces: Vector
    curvatures: Vector
    #: The curvatures of parabolas that touch the cost from above. Far from a solution they are the safer model.
    weights: Vector


def _soft_l1(z: Vector) -> tuple[Vector, ...]:
    root = np.sqrt(1 + z)
    return 2 * z / (root + 1), 1 / root, -0.5 / root**3


def _huber(z: Vector) -> tuple[Vector, ...]:
    root = np.sqrt(np.maximum(z, 1))
    return np.where(z <= 1, z, 2 * root - 1), 1 / root, np.where(z <= 1, 0.0, -0.5 / root**3)


#: Each gives ρ(z) and its two derivatives.
LOSSES: dict[str, Callable[[Vector], Any] | None] = {
    "linear": None,
    "soft_l1": _soft_l1,
    "huber": _huber,
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2),
    "arctan": lambda z: (np.arctan(z), 1 / (1 + z**2), -2 * z / (1 + z**2) ** 2),
}


class Loss:
    """½ Σ s² ρ(r² / s²), where s is `scale`."""

    def __init__(self, loss: Any, scale: float) -> None:
        if not callable(loss) and not (isinstance(loss, str) and loss in LOSSES):
            raise ValueError(f"loss must be a function or one of {', '.join(map(repr, LOSSES))}, not {loss!r}")
        self.rho = loss if callable(loss) else LOSSES[loss]
        if self.rho is not None and not 0 < scale < np.inf:
            raise ValueError(f"f_scale must be a finite number above 0, not {scale!r}")
        self.scale = scale

    def __call__(self, residuals: Vector) -> Terms:
        if self.rho is None or not np.isfinite(residuals).all():
            ones = np.ones(len(residuals))
            return Terms(0.5 * float(residuals @ residuals), residuals, ones, ones)
        z = (residuals / self.scale) ** 2
        rho = real_array(self.rho(z), "the value of loss")
        if rho.shape != (3, len(z)):
            raise ValueError(f"loss must return ρ and its two derivatives, of shape {(3, len(z))}, not {rho.shape}")
        cost, curvatures = 0.5 * self.scale**2 * float(rho[0].sum()), rho[1] + 2 * rho[2] * z
        return Terms(cost, rho[1] * residuals, curvatures, np.maximum(np.abs(rho[1]), curvatures))
