"""A solve as a function of its parameters, with a gradient: what the JAX and PyTorch layers share."""

import threading
from typing import Any

import numpy as np

from algencan.problem import Problem, Vector
from algencan.result import Result
from algencan.slopes.sensitivity import sensitivity
from algencan.solver import Solver

#: The single numbers of a result that `sensitivity` reads.
NUMBERS = "fun", "violation", "kinks"


class Layer:
    """Every solve starts from the problem's own start, so that an answer depends on the parameters alone."""

    def __init__(self, problem: Problem, **options: Any) -> None:
        self.solver, self.lock = Solver(problem, **options), threading.Lock()
        if problem.parameters is None:
            raise ValueError("a differentiable solve needs a problem with parameters: Problem(..., parameters=p0)")
        self.problem, self.k = problem, len(problem.parameters)

    def check(self, shape: tuple[int, ...]) -> None:
        if shape[-1:] != (self.k,):
            raise ValueError(f"the parameters' last axis must have length {self.k}, but their shape is {shape}")

    def solve(self, parameters: Vector) -> Vector:
        """For each vector of parameters along the last axis: x, and then all else that `pull_back` needs."""
        solutions = np.empty((*parameters.shape[:-1], self.width))
        for index in np.ndindex(parameters.shape[:-1]):
            with self.lock:  # a framework may call from several threads
                result = self.solver.solve(parameters=parameters[index])
            if not result.success:
                raise RuntimeError(f"the solve with the parameters {parameters[index]} failed. {result.message}")
            parts = result.x, result.multipliers, result.constraints, [result.get(name, 0) for name in NUMBERS]
            solutions[index] = np.concatenate(parts)
        return solutions

    @property
    def width(self) -> int:
        return self.problem.n + 2 * self.problem.m + len(NUMBERS)

    def pull_back(self, parameters: Vector, solutions: Vector, weights: Vector) -> Vector:
        """Turn gradients by x into gradients by the parameters. Equal neighbours share a factorisation."""
        n, m = self.problem.n, self.problem.m
        gradients, last = np.empty(parameters.shape), None
        for index in np.ndindex(parameters.shape[:-1]):
            if last is None or not np.array_equal(parameters[index], last):
                x, multipliers, constraints, numbers = np.split(solutions[index], [n, n + m, n + 2 * m])
                result = Result(
                    zip(NUMBERS, numbers, strict=True), x=x, multipliers=multipliers, constraints=constraints
                )
                result.update(status=0, parameters=(last := parameters[index]))
                slopes = sensitivity(self.problem, result)
            gradients[index] = slopes.adjoint(weights[index]) if np.isfinite(weights[index]).all() else np.nan
        return gradients
