"""The CUTEst problems of the optiprofiler package, whose functions are Python code with dense derivatives."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from reference import SIGNATURES, Functions, Reference

import algencan


class Cutest:
    evaluations = (
        "Both solvers call the same Python functions of optiprofiler, with dense derivatives, so the times mostly "
        "count evaluations. Every answer is checked by calling those functions again."
    )

    def __init__(self, max_size: int) -> None:
        try:
            from optiprofiler.problem_libs.s2mpj import s2mpj_load, s2mpj_select
        except ImportError:
            raise SystemExit("these problems come from the optiprofiler package: pip install optiprofiler") from None
        choice = {"variable_size": "default", "test_feasibility_problems": 2}
        self.names = sorted(s2mpj_select({"maxdim": max_size, "maxcon": max_size, "oracle": 2}, library_options=choice))
        self.load = s2mpj_load
        self.warm_up = _Stacked(s2mpj_load("HS21"))

    @contextmanager
    def prepared(self, name: str) -> Iterator["_Stacked"]:
        yield _Stacked(self.load(name))

    def problem(self, model: "_Stacked") -> algencan.Problem:
        rows = {"constraints": model.constraints, "jacobian": model.jacobian}
        rows |= {"constraint_lower": model.limits[0], "constraint_upper": model.limits[1]}
        return algencan.Problem(
            model.source.fun,
            model.source.x0,
            gradient=model.source.grad,
            hessian=model.hessian,
            lower=model.source.xl,
            upper=model.source.xu,
            **(rows if model.m else {}),
        )

    def reference(self, model: "_Stacked") -> Reference:
        source, n, m = model.source, model.source.n, model.m
        full, triangle = np.divmod(np.arange(m * n), n), np.tril_indices(n)

        def hessian(_n: int, x: int, _new: bool, weight: float, _m: int, multipliers: int, *rest: Any) -> bool:
            def entries(point: np.ndarray) -> np.ndarray:
                return model.hessian(point, _array(multipliers, m), weight)[triangle]

            return _triplets(triangle, entries, x, n, *rest[2:5])

        functions = (
            lambda _n, x, _new, out, _: _written(source.fun(_array(x, n).copy()), out),
            lambda _n, x, _new, _m, out, _: _written(model.constraints(_array(x, n).copy()), out),
            lambda _n, x, _new, out, _: _written(source.grad(_array(x, n).copy()), out),
            lambda _n, x, _new, _m, _size, *arrays: _triplets(full, model.jacobian, x, n, *arrays[:3]),
            hessian,
        )
        pointers = Functions(*(kind(function) for kind, function in zip(SIGNATURES, functions, strict=True)))
        return Reference(source.x0, np.array([source.xl, source.xu]), model.limits, m * n, len(triangle[0]), pointers)


class _Stacked:
    """optiprofiler's four kinds of constraints as one vector: nonlinear = 0 and ≤ 0, then linear = and ≤."""

    def __init__(self, source: Any) -> None:
        self.source, self.matrix = source, np.vstack([source.aeq, source.aub])
        equal, below = np.zeros(source.m_nonlinear_eq), np.zeros(source.m_nonlinear_ub)
        lower = np.concatenate([equal, below - np.inf, source.beq, source.bub - np.inf])
        self.limits, self.m = np.array([lower, np.concatenate([equal, below, source.beq, source.bub])]), len(lower)

    def constraints(self, x: np.ndarray) -> np.ndarray:
        return np.concatenate([self.source.ceq(x), self.source.cub(x), self.matrix @ x])

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        parts = self.source.jceq(x), self.source.jcub(x), self.matrix
        return np.vstack([np.reshape(part, (-1, len(x))) for part in parts])

    def hessian(self, x: np.ndarray, multipliers: np.ndarray, weight: float) -> np.ndarray:
        curved = zip(multipliers, [*self.source.hceq(x), *self.source.hcub(x)], strict=False)
        return sum((multiplier * matrix for multiplier, matrix in curved), weight * self.source.hess(x))


def _array(address: int | None, size: int, kind: Any = ctypes.c_double) -> np.ndarray:
    return np.frombuffer((kind * size).from_address(address), kind) if address and size else np.zeros(0, kind)


def _written(values: Any, address: int) -> bool:
    _array(address, np.size(values))[:] = np.ravel(values)
    return bool(np.isfinite(values).all())


def _triplets(pattern: Any, entries: Callable[[np.ndarray], Any], x: int, n: int, *addresses: Any) -> bool:
    """Ipopt asks for the entries, or, with no room for them, for their rows and columns."""
    if addresses[2]:
        return _written(entries(_array(x, n).copy()), addresses[2])
    for address, indices in zip(addresses, pattern, strict=False):
        _array(address, len(indices), ctypes.c_int)[:] = indices
    return True
