"""A `Problem` from functions written with JAX, with compiled derivatives in float64; and a differentiable solve."""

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

from algencan.interfaces.jax_layer import differentiable

__all__ = ["differentiable", "make_problem"]

#: With no more variables than this, one dense evaluation is cheaper than finding and using a pattern.
DENSE_VARIABLES = 40

Function = Callable[..., Any]


def make_problem(
    objective: Function | None,
    x0: ArrayLike,
    *,
    constraints: Function | None = None,
    hessian: Literal["sparse", "matrix-free"] = "sparse",
    **arguments: Any,
) -> Problem:
    """Differentiate and compile `objective(x)` and `constraints(x)`. The other arguments are those of `Problem`.

    With `parameters=`, the functions are `objective(x, p)` and `constraints(x, p)`.

    The patterns of the Jacobian and the Hessian are found automatically. With `hessian="matrix-free"` the solver
    gets only the Hessian's products with vectors, which suits a large Hessian that is dense.
    """
    if hessian not in ("sparse", "matrix-free"):
        raise ValueError(f'hessian must be "sparse" or "matrix-free", not {hessian!r}')
    x0 = starting_point(x0)
    sizes = [len(x0)] if (p := arguments.get("parameters")) is None else [len(x0), np.size(p)]
    functions = _Functions(objective, constraints, sizes)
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


def _shape(function: Function, sizes: list[int], label: str) -> tuple[int, ...]:
    require_callable(function, label)
    with jax.enable_x64(True):
        output = jax.eval_shape(lambda *given: jnp.asarray(function(*given)), *map(np.zeros, sizes))
    if output.dtype != np.float64:
        raise TypeError(f"{label} must compute in float64 when x is float64, but it returns {output.dtype}")
    return output.shape


class _Functions:
    """`sizes` are those of x and, if there are any, of the parameters. These come last in every call, as `*p`."""

    def __init__(self, objective: Function | None, constraints: Function | None, sizes: list[int]) -> None:
        self.given, n = (objective, constraints, sizes), sizes[0]
        if objective is not None and np.prod(shape := _shape(objective, sizes, "objective")) != 1:
            raise ValueError(f"objective must return one number, not an array of shape {shape}")
        m = 0 if constraints is None else int(np.prod(_shape(constraints, sizes, "constraints")))

        def f(x: Any, p: Any) -> Any:
            return jnp.zeros(()) if objective is None else jnp.asarray(objective(x, *p)).reshape(())

        def c(x: Any, p: Any) -> Any:
            return jnp.zeros(0) if constraints is None else jnp.asarray(constraints(x, *p)).ravel()

        def curvature(x: Any, p: Any, multipliers: Any, weight: Any, vector: Any) -> Any:
            return jax.jvp(jax.grad(lambda x: weight * f(x, p) + multipliers @ c(x, p)), (x,), (vector,))[1]

        def forward(x: Any, p: Any, vector: Any) -> Any:
            return jax.jvp(partial(c, p=p), (x,), (vector,))[1]

        def backward(x: Any, p: Any, vector: Any) -> Any:
            return jax.vjp(partial(c, p=p), x)[1](vector)[0]

        self._objective, self._gradient, self._constraints = _compiled(f), _compiled(jax.grad(f)), _compiled(c)
        self._curvature, self._curvatures = _compiled(curvature), _compiled(jax.vmap(curvature, (*[None] * 4, 0)))
        self._forward, self._backward = (_compiled(jax.vmap(each, (None, None, 0))) for each in (forward, backward))
        self._jacobian, self._hessian = Compression(m, n), Compression(n, n)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.given

    def objective(self, x: Vector, *p: Vector) -> float:
        return float(self._objective(x, p))

    def gradient(self, x: Vector, *p: Vector) -> Vector:
        return self._gradient(x, p)

    def constraints(self, x: Vector, *p: Vector) -> Vector:
        return self._constraints(x, p)

    def jacobian(self, x: Vector, *p: Vector) -> Any:
        if len(x) <= DENSE_VARIABLES:
            return self._forward(x, p, np.eye(len(x))).T
        return self._jacobian.matrix(partial(self._forward, x, p), partial(self._backward, x, p))

    def hessian(self, x: Vector, multipliers: Vector, weight: float, *p: Vector) -> Any:
        products = partial(self._curvatures, x, p, multipliers, np.float64(weight))
        return products(np.eye(len(x))) if len(x) <= DENSE_VARIABLES else self._hessian.matrix(products, products)

    def hessian_product(self, x: Vector, multipliers: Vector, weight: float, vector: Vector, *p: Vector) -> Vector:
        return self._curvature(x, p, multipliers, np.float64(weight), vector)
