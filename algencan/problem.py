"""A nonlinear program: its functions, its limits and its starting point."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algencan.callbacks.conversion import limits, real_array, real_vector, starting_point
from algencan.core.model import Model
from algencan.validation import read_complements, validate, validate_parameters, validate_variables

if TYPE_CHECKING:
    from algencan.callbacks.model import Callbacks

Vector = NDArray[np.float64]

NEED_LIMITS = "constraints need constraint_lower or constraint_upper"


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
        complements: Pairs `(row, variable)`, or a dictionary `{row: variable}`. With the variable at its lower
            bound, the row is at least 0; at its upper bound, at most 0; between them, 0. These rows need no limits.
        parameters: Numbers p that may change from one solve to the next. Every function then takes p as its last
            argument, as in `f(x, p)`.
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
    #: Each line has a row and the variable that it complements. These rows' limits are infinite.
    complements: NDArray[np.int64] | None = None
    _parameters: Vector | None = None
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
        objective: Callable[..., Any] | None,
        x0: ArrayLike,
        *,
        gradient: Callable[..., Any] | Literal[True] | None = None,
        hessian: Callable[..., Any] | None = None,
        hessian_product: Callable[..., Any] | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        constraints: Any = None,
        jacobian: Callable[..., Any] | Literal[True] | None = None,
        constraint_lower: ArrayLike | None = None,
        constraint_upper: ArrayLike | None = None,
        complements: ArrayLike | Mapping[int, int] | None = None,
        parameters: ArrayLike | None = None,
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
        from algencan.callbacks import arguments  # only here: a model from a file needs none of that package

        self.name, self.maximize = name, bool(maximize)
        self.variable_names = None if variable_names is None else list(variable_names)
        self.constraint_names = None if constraint_names is None else list(constraint_names)
        self.x0 = starting_point(x0)
        n = self.n
        self.lower, self.upper = limits(lower, n, -np.inf, "lower"), limits(upper, n, np.inf, "upper")
        validate_variables(self)
        self.complements = read_complements(complements)
        if parameters is not None:
            self._parameters = _first_parameters(parameters)

        functions, m = [arguments.objective_function(objective, gradient, n)], 0
        if constraints is not None:
            given = [limit for limit in (constraint_lower, constraint_upper) if limit is not None]
            if not given and self.complements is None:
                raise ValueError(f"{NEED_LIMITS}; give both as 0 for c(x) = 0")
            sizes = [np.size(limit) for limit in given if np.ndim(limit)]
            rows = arguments.constraint_function(
                constraints, jacobian, jacobian_sparsity, max(sizes, default=None), self
            )
            m = rows.size or 0
            if not given and m > len(self._paired_rows):
                raise ValueError(f"{NEED_LIMITS}, unless complements pairs every row")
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
        self._settle()
        self._use_callbacks(arguments.callbacks(functions, hessian, hessian_product, hessian_sparsity, n), derivatives)

    @property
    def _paired_rows(self) -> NDArray[np.int64]:
        return np.zeros(0, np.int64) if self.complements is None else self.complements[:, 0]

    def _settle(self) -> None:
        """Check the numbers, and drop the limits that only repeat what a pair says."""
        validate(self)
        if self.complements is not None:
            self.constraint_lower[self._paired_rows], self.constraint_upper[self._paired_rows] = -np.inf, np.inf

    def _use_callbacks(self, callbacks: "Callbacks", derivatives: str) -> None:
        from algencan.callbacks.box import Box
        from algencan.callbacks.parameters import BoundCallbacks

        if self._parameters is not None:
            callbacks = BoundCallbacks(callbacks, self._parameters)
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

    @property
    def parameters(self) -> Vector | None:
        """The numbers that the functions get as their last argument, or None."""
        return self._parameters

    @parameters.setter
    def parameters(self, values: ArrayLike | None) -> None:
        self._parameters = None if values is None else real_array(values, "parameters").ravel()
        if hasattr(self._functions, "bound_to"):  # a tape's models read the values themselves
            self._functions = self._functions.bound_to(self._parameters)

    def replace(
        self,
        *,
        x0: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        constraint_lower: ArrayLike | None = None,
        constraint_upper: ArrayLike | None = None,
        parameters: ArrayLike | None = None,
    ) -> Self:
        """Return a copy with another start, other limits or other parameters. Nothing is compiled again."""
        problem, n, m = self._at(self._parameters if parameters is None else parameters), self.n, self.m
        problem.x0 = real_vector(self.x0 if x0 is None else x0, n, "x0")
        for label, value, size, default in (
            ("lower", lower, n, -np.inf),
            ("upper", upper, n, np.inf),
            ("constraint_lower", constraint_lower, m, -np.inf),
            ("constraint_upper", constraint_upper, m, np.inf),
        ):
            setattr(problem, label, limits(getattr(self, label) if value is None else value, size, default, label))
        problem._settle()
        return problem

    def _at(self, parameters: ArrayLike | None) -> Self:
        """Return a copy that shares all but its parameters. A controller makes one at each step, so it is quick."""
        problem = object.__new__(type(self))
        problem.__dict__.update(self.__dict__)
        if parameters is not None:
            if self._parameters is None:
                raise ValueError("this problem has no parameters: make it with Problem(..., parameters=p0)")
            problem.parameters = real_vector(parameters, len(self._parameters), "parameters")
        return problem

    def _with_parameters_as_variables(self) -> Self:
        """Return the same rows as functions of x and p. Its last variables are fixed at p, but have derivatives."""
        if (p := self._parameters) is None:
            raise ValueError("this problem has no parameters")
        wide = copy.copy(self)
        wide._functions, wide._parameters = self._functions.widened(), None  # type: ignore[attr-defined]
        wide.x0, wide.lower, wide.upper = (np.concatenate([each, p]) for each in (self.x0, self.lower, self.upper))
        if self.variable_names is not None:
            wide.variable_names = [*self.variable_names, *(f"p[{index}]" for index in range(len(p)))]
        if self.variable_scales is not None:
            wide.variable_scales = np.concatenate([self.variable_scales, np.ones(len(p))])
        return wide

    def __repr__(self) -> str:
        return f"<Problem{f' {self.name!r}' if self.name else ''}: {self.n} variables, {self.m} constraints>"

    def _new_model(self) -> Model:
        return self._functions.new_model(self)

    def _variable_name(self, index: int) -> str:
        return self.variable_names[index] if self.variable_names else f"x[{index}]"

    def _constraint_name(self, index: int) -> str:
        return self.constraint_names[index] if self.constraint_names else f"c[{index}]"


def _first_parameters(values: ArrayLike) -> Vector:
    parameters = real_array(values, "parameters")
    if parameters.ndim > 1:
        shape = parameters.shape
        raise ValueError(f"parameters must be a vector, not of shape {shape}: ravel it, and reshape p in the functions")
    validate_parameters(parameters)
    return parameters.ravel()
