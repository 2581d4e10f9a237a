"""A problem's functions in the form that Ipopt's C interface takes. They also check every solver's answer."""

import ctypes
from ctypes import c_bool, c_double, c_int, c_void_p
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse


class Functions(NamedTuple):
    """C function pointers, in the order of `CreateIpoptProblem`'s arguments."""

    objective: Any
    constraints: Any
    gradient: Any
    jacobian: Any
    hessian: Any


_POINT = c_int, c_void_p, c_bool  # n, x, and whether x is new
_TRIPLETS = c_int, c_void_p, c_void_p, c_void_p  # their count, rows, columns and entries
SIGNATURES = Functions(
    *(
        ctypes.CFUNCTYPE(c_bool, *_POINT, *middle, c_void_p)
        for middle in (
            (c_void_p,),
            (c_int, c_void_p),
            (c_void_p,),
            (c_int, *_TRIPLETS),
            (c_double, c_int, c_void_p, c_bool, *_TRIPLETS),
        )
    )
)


@dataclass
class Reference:
    """Minimise f(x) within `bounds`, with c(x) within `limits`. Each has a row of lower and a row of upper ends."""

    start: np.ndarray
    bounds: np.ndarray
    limits: np.ndarray
    jacobian_size: int
    hessian_size: int
    functions: Functions
    handle: int | None = None

    @property
    def n(self) -> int:
        return len(self.start)

    @property
    def m(self) -> int:
        return self.limits.shape[1]

    def values(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """f and c, with NaN for what can't be computed."""
        objective = self._filled(self.functions.objective, x, 1)
        return float(objective[0]), self._filled(self.functions.constraints, x, self.m, self.m)

    def derivatives(self, x: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
        size, jacobian = self.jacobian_size, self.functions.jacobian
        rows, columns = np.zeros(size, np.intc), np.zeros(size, np.intc)
        jacobian(self.n, None, False, self.m, size, rows.ctypes, columns.ctypes, None, self.handle)
        entries = self._filled(jacobian, x, size, self.m, size, None, None)
        gradient = self._filled(self.functions.gradient, x, self.n)
        return gradient, sparse.csr_array((entries, (rows, columns)), (self.m, self.n))

    def _filled(self, function: Any, x: np.ndarray, size: int, *middle: Any) -> np.ndarray:
        x, out = np.ascontiguousarray(x, float), np.zeros(size)
        return out if function(self.n, x.ctypes, True, *middle, out.ctypes, self.handle) else out + np.nan

    def kind(self) -> str:
        """The paper's class. An objective counts as constant if its gradient is 0 at two arbitrary points."""
        if not self.m:
            return "bound-constrained" if np.isfinite(self.bounds).any() else "unconstrained"
        points = self.start + np.random.default_rng(0).uniform(-0.1, 0.1, (2, self.n))
        varies = any(self._filled(self.functions.gradient, np.clip(x, *self.bounds), self.n).any() for x in points)
        return "NLP" if varies else "feasibility"

    def check(self, x: np.ndarray, multipliers: np.ndarray) -> dict[str, float]:
        """The objective, both violations, and the KKT error as the paper's stopping test scales it.

        A force and the slack of its limit are held to the milder of their minimum, which is algencan's measure, and
        their product, which is Ipopt's.
        """
        with np.errstate(all="ignore"):
            objective, constraints = self.values(x)
            gradient, jacobian = self.derivatives(x)
            first_gradient, first_jacobian = self.derivatives(np.clip(self.start, *self.bounds))
            slopes = abs(sparse.vstack([sparse.csr_array([first_gradient]), first_jacobian])).max(axis=1).toarray()
            scales = np.clip(100 / slopes.ravel(), 1e-8, 1) if np.isfinite(slopes).all() else np.ones(self.m + 1)
            residual = scales[0] * (gradient + multipliers @ jacobian)
            rooms = np.where(residual < 0, self.bounds[1] - x, x - self.bounds[0])
            slacks = np.where(multipliers > 0, self.limits[1] - constraints, constraints - self.limits[0])
            slacks[self.limits[0] == self.limits[1]] = 0
            forces = np.abs(np.append(residual, scales[0] * multipliers / scales[1:]))
            distances = np.maximum(0, np.append(rooms, scales[1:] * slacks))
            errors = np.fmin(np.minimum(forces, distances), forces * distances)
            return {
                "objective": objective,
                "violation": _distance(constraints, self.limits),
                "bound_violation": _distance(x, self.bounds),
                "kkt_error": float(errors.max()),
            }


def _distance(values: np.ndarray, ends: np.ndarray) -> float:
    return float(np.abs(values - np.clip(values, *ends)).max(initial=0))
