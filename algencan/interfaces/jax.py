"""A `Problem` from functions written with JAX, with compiled derivatives in float64."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from algencan.callbacks.conversion import require_callable, starting_point
from algencan.interfaces.clients import require
from algencan.interfaces.compression import Compression
from algencan.problem import Problem, Vector

require("jax", "jax")

import jax
import jax.numpy as jnp

__all__ = ["make_problem"]

#: With no more variables than this, one dense evaluation is cheaper than finding and using a pattern.
DENSE_VARIABLES = 40

Function = Callable[[Any], Any]


def make_problem(
    objective: Function | None,
    x0: ArrayLike,
    *,
    constraints: Function | None = None,
    hessian: Literal["sparse", "matrix-free"] = "sparse",
    **arguments: Any,
) -> Problem:
    """Differentiate and compile `objective(x)` and `constraints(x)`. The other arguments are those of `Problem`.

    The patterns of the Jacobian and the Hessian are found automatically. With `hessian="matrix-free"` the solver
    gets only the Hessian's products with vectors, which suits a large Hessian that is dense.
    """
    if hessian not in ("sparse", "matrix-free"):
        raise ValueError(f'hessian must be "sparse" or "matrix-free", not {hessian!r}')
    x0 = starting_point(x0)
    functions = _Functions(objective, constraints, len(x0))
    callbacks: dict[str, Any] = {"hessian": functions.hessian}
    if hessian == "matrix-free":
        callbacks = {"hessian_product": functions.hessian_product}
    if objective is not None:
        callbacks["gradient"] = functions.gradient
    if constraints is not None:
        callbacks |= {"constraints": functions.constraints, "jacobian": functions.jacobian}
    return Problem(None if objective is None else functions.objective, x0, **callbacks, **arguments)


def _compiled(function: Callable[..., Any]) -> Callable[..., Vector]:
    jitted = jax.jit(function)

    def call(*arguments: Any) -> Vector:
        with jax.enable_x64(True):  # for this call alone: the rest of the program keeps its own precision
            return np.asarray(jitted(*arguments))

    return call


def _shape(function: Function, n: int, label: str) -> tuple[int, ...]:
    require_callable(function, label)
    with jax.enable_x64(True):
        output = jax.eval_shape(lambda x: jnp.asarray(function(x)), jax.ShapeDtypeStruct((n,), np.float64))
    if output.dtype != np.float64:
        raise TypeError(f"{label} must compute in float64 when x is float64, but it returns {output.dtype}")
    return output.shape


class _Functions:
    def __init__(self, objective: Function | None, constraints: Function | None, n: int) -> None:
        self.given = objective, constraints, n
        if objective is not None and np.prod(shape := _shape(objective, n, "objective")) != 1:
            raise ValueError(f"objective must return one number, not an array of shape {shape}")
        m = 0 if constraints is None else int(np.prod(_shape(constraints, n, "constraints")))

        def f(x: Any) -> Any:
            return jnp.zeros(()) if objective is None else jnp.asarray(objective(x)).reshape(())

        def c(x: Any) -> Any:
            return jnp.zeros(0) if constraints is None else jnp.asarray(constraints(x)).ravel()

        lagrangian_gradient = jax.grad(lambda x, multipliers, weight: weight * f(x) + multipliers @ c(x))

        def curvature(x: Any, multipliers: Any, weight: Any, vector: Any) -> Any:
            return jax.jvp(lambda x: lagrangian_gradient(x, multipliers, weight), (x,), (vector,))[1]

        self._objective, self._gradient, self._constraints = _compiled(f), _compiled(jax.grad(f)), _compiled(c)
        self._curvature, self._curvatures = _compiled(curvature), _compiled(jax.vmap(curvature, (None, None, None, 0)))
        self._forward = _compiled(jax.vmap(lambda x, vector: jax.jvp(c, (x,), (vector,))[1], (None, 0)))
        self._backward = _compiled(jax.vmap(lambda x, vector: jax.vjp(c, x)[1](vector)[0], (None, 0)))
        self._jacobian, self._hessian = Compression(m, n), Compression(n, n)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.given

    def objective(self, x: Vector) -> float:
        return float(self._objective(x))

    def gradient(self, x: Vector) -> Vector:
        return self._gradient(x)

    def constraints(self, x: Vector) -> Vector:
        return self._constraints(x)

    def jacobian(self, x: Vector) -> Any:
        if len(x) <= DENSE_VARIABLES:
            return self._forward(x, np.eye(len(x))).T
        return self._jacobian.matrix(partial(self._forward, x), partial(self._backward, x))

    def hessian(self, x: Vector, multipliers: Vector, weight: float) -> Any:
        products = partial(self._curvatures, x, multipliers, np.float64(weight))
        return products(np.eye(len(x))) if len(x) <= DENSE_VARIABLES else self._hessian.matrix(products, products)

    def hessian_product(self, x: Vector, multipliers: Vector, weight: float, vector: Vector) -> Vector:
        return self._curvature(x, multipliers, np.float64(weight), vector)
