"""A nonlinear program: its functions, its limits and its starting point."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algencan.callbacks.box import Box
from algencan.callbacks.conversion import limits, real_vector, require_callable, starting_point
from algencan.callbacks.description import Curvature, Function, SplitWeights, linear_function, zero_objective
from algencan.callbacks.evaluator import Evaluator
from algencan.callbacks.model import Callbacks
from algencan.callbacks.pattern import Pattern
from algencan.core.model import Model
from algencan.validation import validate, validate_variables

Vector = NDArray[np.float64]


class Functions(Protocol):
    """Where a problem's functions come from: a compiled tape or callbacks. It pickles, and threads may share it."""

    def new_model(self, problem: "Problem") -> Model:
        """Return an evaluator with workspaces of its own, for one solver."""


class Problem:
    """Minimise f(x) with `lower <= x <= upper` and `constraint_lower <= c(x) <= constraint_upper`.

    Every function gets a float64 vector x of its own, always inside the bounds. It may return NaN or raise
    `EvaluationError` where it is not defined. Derivatives that are left out are approximated.

    Args:
        objective: `f(x)`, or None to look for any feasible point.
        x0: The starting point.
        gradient: `gradient(x)`, or True if `objective` returns the pair `(f, gradient)`.
        hessian: `hessian(x, multipliers, weight)`, the Hessian of `weight * f + multipliers @ c`: a dense or sparse
            matrix, of which the lower triangle is read; a `LinearOperator`; or the values of `hessian_sparsity`.
        hessian_product: `hessian_product(x, multipliers, weight, vector)`, in place of `hessian`.
        lower, upper: The bounds on x: one number or n. None and infinities mean no bound.
        constraints: `c(x)`, or a dense or sparse matrix A for `c(x) = A @ x`.
        jacobian: `jacobian(x)`: a dense or sparse m by n matrix, or the values of `jacobian_sparsity`. True if
            `constraints` returns the pair `(c, jacobian)`.
        constraint_lower, constraint_upper: The limits on c(x), equal for an equality. If neither is a sequence,
            `constraints` is called once to find m.
        jacobian_sparsity, hessian_sparsity: The entries that may be nonzero, as a matrix or as a tuple
            `(rows, columns)`. With a tuple, the callback may return a vector of values in that order; repeated
            entries add, and a Hessian's entry (i, j) stands for (j, i) too. Without the callback, the pattern
            lets differences find many columns in one call.
        derivatives: "differences", or "trace" to run the functions once on symbolic arrays and solve with compiled
            code and exact sparse derivatives.
        maximize: Maximise f. The multipliers are those of minimising -f.
        multipliers0: Starting multipliers y, with `grad f + J.T @ y + z = 0`.
        objective_scale, variable_scales, constraint_scales: Positive factors in place of the automatic ones.
        name, variable_names, constraint_names: For messages and reports.
    """

    _functions: Functions
    x0: Vector
    lower: Vector
    upper: Vector
    constraint_lower: Vector
    constraint_upper: Vector
    name: str = ""
    #: The model gives -f; results report f, and the multipliers of minimising -f.
    maximize: bool = False
    #: Starting multipliers, with grad f + J^T y + z = 0.
    multipliers0: Vector | None = None
    variable_names: Sequence[str] | None = None
    constraint_names: Sequence[str] | None = None
    #: The user's own scale factors, in place of the automatic ones: the solver works with factor * quantity.
    objective_scale: float | None = None
    variable_scales: Vector | None = None
    constraint_scales: Vector | None = None

    def __init__(
        self,
        objective: Callable[[Vector], Any] | None,
        x0: ArrayLike,
        *,
        gradient: Callable[[Vector], Any] | Literal[True] | None = None,
        hessian: Callable[[Vector, Vector, float], Any] | None = None,
        hessian_product: Callable[[Vector, Vector, float, Vector], Any] | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        constraints: Any = None,
        jacobian: Callable[[Vector], Any] | Literal[True] | None = None,
        constraint_lower: ArrayLike | None = None,
        constraint_upper: ArrayLike | None = None,
        jacobian_sparsity: Any = None,
        hessian_sparsity: Any = None,
        derivatives: Literal["differences", "trace"] = "differences",
        maximize: bool = False,
        multipliers0: ArrayLike | None = None,
        objective_scale: float | None = None,
        variable_scales: ArrayLike | None = None,
        constraint_scales: ArrayLike | None = None,
        name: str = "",
        variable_names: Sequence[str] | None = None,
        constraint_names: Sequence[str] | None = None,
    ) -> None:
        self.name, self.maximize = name, bool(maximize)
        self.variable_names = None if variable_names is None else list(variable_names)
        self.constraint_names = None if constraint_names is None else list(constraint_names)
        self.x0 = starting_point(x0)
        n = self.n
        self.lower, self.upper = limits(lower, n, -np.inf, "lower"), limits(upper, n, np.inf, "upper")
        validate_variables(self)

        functions = [
            zero_objective(n) if objective is None else _function("objective", objective, "gradient", gradient)
        ]
        functions[0].size, m = 1, 0
        if constraints is not None:
            rows = self._constraint_function(constraints, jacobian, constraint_lower, constraint_upper)
            m = rows.size or 0
            if jacobian_sparsity is not None and rows.constant is None:
                rows.declared = Pattern.declared(jacobian_sparsity, (m, n), "jacobian_sparsity")
            functions += [rows] if m else []
        elif jacobian is not None or any(np.size(x) for x in (constraint_lower, constraint_upper) if x is not None):
            raise ValueError("jacobian, constraint_lower and constraint_upper need constraints")
        self.constraint_lower = limits(constraint_lower, m, -np.inf, "constraint_lower")
        self.constraint_upper = limits(constraint_upper, m, np.inf, "constraint_upper")

        if multipliers0 is not None:
            self.multipliers0 = real_vector(multipliers0, m, "multipliers0")
        if objective_scale is not None:
            self.objective_scale = real_vector(objective_scale, 1, "objective_scale").item()
        if variable_scales is not None:
            self.variable_scales = limits(variable_scales, n, 1.0, "variable_scales")
        if constraint_scales is not None:
            self.constraint_scales = limits(constraint_scales, m, 1.0, "constraint_scales")
        validate(self)
        curvatures = _curvatures(hessian, hessian_product, hessian_sparsity, len(functions), n)
        self._use_callbacks(Callbacks(functions, curvatures), derivatives)

    def _constraint_function(self, constraints: Any, jacobian: Any, lower: Any, upper: Any) -> Function:
        if lower is None and upper is None:
            raise ValueError("constraints need constraint_lower or constraint_upper; give both as 0 for c(x) = 0")
        if not callable(constraints):
            if jacobian is not None:
                raise ValueError("jacobian must be left out when constraints is a matrix")
            return linear_function(constraints, self.n, "constraints")
        function = _function("constraints", constraints, "jacobian", jacobian)
        sizes = [np.size(limit) for limit in (lower, upper) if np.ndim(limit)]
        function.size = max(sizes) if sizes else Evaluator(function, Box(self.x0, self.lower, self.upper)).size
        return function

    def _use_callbacks(self, callbacks: Callbacks, derivatives: str) -> None:
        if derivatives == "differences":
            self._functions = callbacks
        elif derivatives == "trace":
            from algencan.expressions.tracing import trace

            self._functions = trace(callbacks, Box(self.x0, self.lower, self.upper), self.maximize)
        else:
            raise ValueError(f'derivatives must be "differences" or "trace", not {derivatives!r}')

    @classmethod
    def _from_functions(
        cls, functions: Functions, x0: Vector, lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector
    ) -> Self:
        problem = cls.__new__(cls)
        problem._functions = functions
        problem.x0, problem.lower, problem.upper = x0, lower, upper
        problem.constraint_lower, problem.constraint_upper = row_lower, row_upper
        return problem

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(self.x0)

    @property
    def m(self) -> int:
        """The number of constraints."""
        return len(self.constraint_lower)

    def replace(
        self,
        *,
        x0: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        constraint_lower: ArrayLike | None = None,
        constraint_upper: ArrayLike | None = None,
    ) -> Self:
        """Return a copy with another start or other limits. It shares the functions, so nothing is compiled again."""
        problem = copy.copy(self)
        problem.x0 = real_vector(self.x0 if x0 is None else x0, self.n, "x0")
        for label, value, size, default in (
            ("lower", lower, self.n, -np.inf),
            ("upper", upper, self.n, np.inf),
            ("constraint_lower", constraint_lower, self.m, -np.inf),
            ("constraint_upper", constraint_upper, self.m, np.inf),
        ):
            setattr(problem, label, limits(getattr(self, label) if value is None else value, size, default, label))
        validate(problem)
        return problem

    def __repr__(self) -> str:
        return f"<Problem{f' {self.name!r}' if self.name else ''}: {self.n} variables, {self.m} constraints>"

    def _new_model(self) -> Model:
        return self._functions.new_model(self)

    def _variable_name(self, index: int) -> str:
        return self.variable_names[index] if self.variable_names else f"x[{index}]"

    def _constraint_name(self, index: int) -> str:
        return self.constraint_names[index] if self.constraint_names else f"c[{index}]"


def _function(label: str, value: Any, derivative_label: str, derivative: Any) -> Function:
    require_callable(value, label)
    if derivative is not None and derivative is not True:
        require_callable(derivative, derivative_label)
    return Function(label, derivative_label, value, derivative)


def _curvatures(matrix: Any, product: Any, sparsity: Any, function_count: int, n: int) -> list[Curvature]:
    if matrix is not None and product is not None:
        raise ValueError("give hessian or hessian_product, not both")
    curvature = Curvature("hessian" if product is None else "hessian_product", range(function_count))
    if matrix is not None:
        require_callable(matrix, "hessian")
        curvature.matrix = SplitWeights(matrix)
    if product is not None:
        require_callable(product, "hessian_product")
        curvature.product = SplitWeights(product)
    if sparsity is not None:
        curvature.declared = Pattern.declared(sparsity, (n, n), "hessian_sparsity", symmetric=True)
    return [] if matrix is None and product is None and sparsity is None else [curvature]
