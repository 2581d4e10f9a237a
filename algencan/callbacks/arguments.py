"""Checks the functions that a `Problem` is given, and describes them."""

from typing import Any

from algencan.callbacks.box import Box
from algencan.callbacks.conversion import require_callable
from algencan.callbacks.description import Curvature, Function, SplitWeights, linear_function, zero_objective
from algencan.callbacks.evaluator import Evaluator
from algencan.callbacks.model import Callbacks
from algencan.callbacks.parameters import bound_function
from algencan.callbacks.pattern import Pattern


def objective_function(objective: Any, gradient: Any, n: int) -> Function:
    function = zero_objective(n) if objective is None else _function("objective", objective, "gradient", gradient)
    function.size = 1
    return function


def constraint_function(constraints: Any, jacobian: Any, sparsity: Any, size: int | None, problem: Any) -> Function:
    """Without a size, the function is called at the problem's start to find it."""
    if not callable(constraints):
        if jacobian is not None:
            raise ValueError("jacobian must be left out when constraints is a matrix")
        return linear_function(constraints, problem.n, "constraints")
    function = _function("constraints", constraints, "jacobian", jacobian)
    if size is None:
        bound = function if problem.parameters is None else bound_function(function, problem.parameters)
        size = Evaluator(bound, Box(problem.x0, problem.lower, problem.upper)).size
    function.size = size
    if sparsity is not None:
        function.declared = Pattern.declared(sparsity, (size, problem.n), "jacobian_sparsity")
    return function


def callbacks(functions: list[Function], matrix: Any, product: Any, sparsity: Any, n: int) -> Callbacks:
    if matrix is not None and product is not None:
        raise ValueError("give hessian or hessian_product, not both")
    curvature = Curvature("hessian" if product is None else "hessian_product", range(len(functions)))
    if matrix is not None:
        require_callable(matrix, "hessian")
        curvature.matrix = SplitWeights(matrix)
    if product is not None:
        require_callable(product, "hessian_product")
        curvature.product = SplitWeights(product)
    if sparsity is not None:
        curvature.declared = Pattern.declared(sparsity, (n, n), "hessian_sparsity", symmetric=True)
    return Callbacks(functions, [] if matrix is None and product is None and sparsity is None else [curvature])


def _function(label: str, value: Any, derivative_label: str, derivative: Any) -> Function:
    require_callable(value, label)
    if derivative is not None and derivative is not True:
        require_callable(derivative, derivative_label)
    return Function(label, derivative_label, value, derivative)
