"""Callbacks that take a problem's parameters as their last argument."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from algencan.callbacks.conversion import Vector
from algencan.callbacks.description import Curvature, Function
from algencan.callbacks.model import CallbackModel, Callbacks
from algencan.callbacks.pattern import Pattern


@dataclass(frozen=True, eq=False)
class _Bound:
    """A callback with its last argument filled in. Unlike a closure, it pickles."""

    callback: Callable[..., Any]
    parameters: Vector

    def __call__(self, *arguments: Any) -> Any:
        return self.callback(*arguments, self.parameters.copy())


def _bound(callback: Any, parameters: Vector) -> Any:
    return _Bound(callback, parameters) if callable(callback) else callback


def bound_function(function: Function, parameters: Vector) -> Function:
    if function.constant is not None:
        return function
    value, derivative = _bound(function.value, parameters), _bound(function.derivative, parameters)
    return replace(function, value=value, derivative=derivative)


class BoundCallbacks(Callbacks):
    """The functions at one value of the parameters. Each problem has its own, so threads don't disturb each other."""

    def __init__(self, unbound: Callbacks, parameters: Vector) -> None:
        curvatures = [
            replace(each, matrix=_bound(each.matrix, parameters), product=_bound(each.product, parameters))
            for each in unbound.curvatures
        ]
        super().__init__([bound_function(function, parameters) for function in unbound.functions], curvatures)
        self.unbound, self.parameters = unbound, parameters

    def new_model(self, problem: Any) -> CallbackModel:
        return _BoundModel(self, problem)

    def bound_to(self, parameters: Vector | None) -> "BoundCallbacks":
        if parameters is None or len(parameters) != len(self.parameters):
            raise ValueError(f"the model needs {len(self.parameters)} parameters, not {parameters}")
        return BoundCallbacks(self.unbound, parameters)

    def widened(self) -> "_Widened":
        """Return the functions of the variables and the parameters in one vector."""
        return _Widened(self.unbound, len(self.parameters))


class _BoundModel(CallbackModel):
    def restart(self, problem: Any) -> bool:
        """Go on with this problem's values, on the patterns that were found with the last one's."""
        old, new = self.callbacks, problem._functions
        for known, fresh in zip(old.functions + old.curvatures, new.functions + new.curvatures, strict=True):
            fresh.pattern = fresh.pattern or known.pattern
        self.callbacks = new
        return super().restart(problem)


@dataclass(frozen=True, eq=False)
class _Joined:
    """The value of a function, from one vector that ends with the `count` parameters."""

    function: Function
    count: int

    def __call__(self, joined: Vector) -> Any:
        parts = np.split(joined, [len(joined) - self.count])
        if self.function.constant is not None:
            return self.function.value(parts[0])
        value = self.function.value(*parts)
        return value[0] if self.function.derivative is True else value


class _Widened(Callbacks):
    """All derivatives are differences, since none that the user gave is by the parameters."""

    def __init__(self, unbound: Callbacks, count: int) -> None:
        functions = [
            Function(each.label, each.derivative_label, _Joined(each, count), size=each.size, central=True)
            for each in unbound.functions
        ]
        super().__init__(functions, [])
        self.count = count

    def new_model(self, problem: Any) -> CallbackModel:
        pattern = Pattern.full((problem.n, problem.n), symmetric=True)
        self.curvatures = [Curvature("hessian", range(len(self.functions)), declared=pattern)]
        return _WidenedModel(self, _released(problem))


class _WidenedModel(CallbackModel):
    def restart(self, problem: Any) -> bool:
        return super().restart(_released(problem))


def _released(problem: Any) -> Any:
    """Differences never leave the bounds, so those that hold the parameters must go."""
    n, problem = problem.n - problem._functions.count, copy.copy(problem)
    problem.lower, problem.upper = problem.lower.copy(), problem.upper.copy()
    problem.lower[n:], problem.upper[n:] = -np.inf, np.inf
    return problem
