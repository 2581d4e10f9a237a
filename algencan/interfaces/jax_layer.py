"""A solve that JAX can differentiate. Users import it from `algencan.interfaces.jax`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from algencan.interfaces.layer import Layer
from algencan.problem import Problem


def differentiable(problem: Problem, **options: Any) -> Callable[[Any], Any]:
    """Return the function from the problem's parameters to its solution x, for `jax.grad`, `jit` and `vmap`.

    Leading axes are a batch. The options are those of `solve`. A solve that fails, or has no slopes, raises an error.
    """
    layer = Layer(problem, **options)
    n, width = problem.n, layer.width

    # Doubles travel as pairs of 32-bit words: JAX would round them unless 64 bits are enabled, in every thread.
    def solve(parameters: Any, dtype: Any) -> tuple[Any, Any]:
        solutions = layer.solve(_read(parameters, dtype))
        return _words(solutions[..., :n].astype(dtype)), _words(solutions)

    def pull_back(parameters: Any, solutions: Any, weights: Any, dtype: Any) -> Any:
        gradients = layer.pull_back(_read(parameters, dtype), _read(solutions, np.float64), _read(weights, dtype))
        return _words(gradients.astype(dtype))

    def forward(parameters: Any) -> tuple[Any, Any]:
        batch, dtype = parameters.shape[:-1], parameters.dtype
        shapes = _shape((*batch, n), dtype), _shape((*batch, width), np.dtype(np.float64))
        x, solutions = _on_host(partial(solve, dtype=dtype), shapes, _packed(parameters))
        return _unpacked(x, dtype), (parameters, solutions)

    def backward(saved: tuple[Any, Any], weights: Any) -> tuple[Any]:
        (parameters, solutions), dtype = saved, weights.dtype
        arguments = _packed(parameters), solutions, _packed(weights)
        return (
            _unpacked(_on_host(partial(pull_back, dtype=dtype), _shape(parameters.shape, dtype), *arguments), dtype),
        )

    rule = jax.custom_vjp(lambda parameters: forward(parameters)[0])
    rule.defvjp(forward, backward)

    def solution(parameters: Any) -> Any:
        parameters = jnp.asarray(parameters)
        layer.check(parameters.shape)
        return rule(parameters if parameters.dtype in (np.float32, np.float64) else parameters.astype(float))

    return solution


def _on_host(function: Callable[..., Any], shapes: Any, *arguments: Any) -> Any:
    """Outside `jit` and `vmap` it is a plain call, whose errors keep their type."""
    if any(isinstance(argument, jax.core.Tracer) for argument in arguments):
        return jax.pure_callback(function, shapes, *arguments, vmap_method="broadcast_all")
    return function(*arguments)


def _shape(shape: tuple[int, ...], dtype: Any) -> Any:
    return jax.ShapeDtypeStruct((*shape, dtype.itemsize // 4), np.uint32)


def _packed(array: Any) -> Any:
    return jax.lax.bitcast_convert_type(array, np.uint32).reshape(_shape(array.shape, array.dtype).shape)


def _unpacked(words: Any, dtype: Any) -> Any:
    return jax.lax.bitcast_convert_type(words if dtype.itemsize > 4 else words[..., 0], dtype)


def _words(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array)[..., None].view(np.uint32)


def _read(words: Any, dtype: Any) -> np.ndarray:
    return np.ascontiguousarray(words).view(dtype)[..., 0].astype(float)
