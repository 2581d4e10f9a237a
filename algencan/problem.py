"""A nonlinear program: its functions, its limits and its starting point."""

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from algencan.core.model import Model

Vector = NDArray[np.float64]


class Functions(Protocol):
    """Where a problem's functions come from: a compiled tape or callbacks. It pickles, and threads may share it."""

    def new_model(self, problem: "Problem") -> Model:
        """Return an evaluator with workspaces of its own, for one solver."""


class Problem:
    """Minimise f(x) with `lower <= x <= upper` and `constraint_lower <= c(x) <= constraint_upper`."""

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

    def _new_model(self) -> Model:
        return self._functions.new_model(self)

    def _variable_name(self, index: int) -> str:
        return self.variable_names[index] if self.variable_names else f"x[{index}]"

    def _constraint_name(self, index: int) -> str:
        return self.constraint_names[index] if self.constraint_names else f"c[{index}]"
