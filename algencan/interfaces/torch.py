"""A solve that PyTorch can differentiate."""

from collections.abc import Callable
from typing import Any

from algencan.interfaces.clients import require
from algencan.interfaces.layer import Layer
from algencan.problem import Problem, Vector

require("torch", "torch")

import torch

__all__ = ["differentiable"]


def differentiable(problem: Problem, **options: Any) -> Callable[[Any], Any]:
    """Return the function from a tensor of the problem's parameters to its solution x. Leading axes are a batch.

    The options are those of `solve`. A solve that fails raises `RuntimeError`; a missing slope, `SensitivityError`.
    """
    layer = Layer(problem, **options)

    def solution(parameters: Any) -> Any:
        parameters = torch.as_tensor(parameters)
        layer.check(tuple(parameters.shape))
        return _Solve.apply(parameters if parameters.is_floating_point() else parameters.double(), layer)

    return solution


class _Solve(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, parameters: Any, layer: Layer) -> Any:
        context.layer, context.parameters = layer, _numbers(parameters)
        context.solutions = layer.solve(context.parameters)
        return parameters.new_tensor(context.solutions[..., : layer.problem.n])

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, weights: Any) -> Any:
        gradients = context.layer.pull_back(context.parameters, context.solutions, _numbers(weights))
        return weights.new_tensor(gradients), None


def _numbers(tensor: Any) -> Vector:
    return tensor.detach().cpu().double().numpy().copy()
