"""cyipopt's interface: `import algencan.interfaces.cyipopt as cyipopt` runs a program that was written for it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from algencan import problem as native
from algencan.callbacks.conversion import real_vector
from algencan.errors import EvaluationError
from algencan.interfaces.clients import index_pair, limit_pair
from algencan.interfaces.cyipopt_minimize import minimize_ipopt, solution_info
from algencan.interfaces.ipopt_habits import solve_problem
from algencan.interfaces.ipopt_options import Settings, text
from algencan.problem import Vector
from algencan.solver import solve

__all__ = ["CyIpoptEvaluationError", "Problem", "minimize_ipopt"]

CyIpoptEvaluationError = EvaluationError


class Problem:
    """Minimise `objective(x)` with `lb <= x <= ub` and `cl <= constraints(x) <= cu`.

    The callbacks are the methods of `problem_obj`, or of a subclass: `objective`, `gradient`, `constraints`,
    `jacobian`, `jacobianstructure`, `hessian`, `hessianstructure` and `intermediate`.
    """

    # The attributes have two underscores because users' subclasses have attributes of their own.

    def __init__(
        self, n: int, m: int, problem_obj: Any = None, lb: Any = None, ub: Any = None, cl: Any = None, cu: Any = None
    ) -> None:
        if n < 1 or m < 0:
            raise ValueError(f"n must be at least 1 and m at least 0, not {n} and {m}")
        if m and cl is None and cu is None:
            raise ValueError("constraints need cl or cu")
        self.__callbacks = self if problem_obj is None else problem_obj
        for name in ("objective", "constraints")[: 2 if m else 1]:
            if not callable(getattr(self.__callbacks, name, None)):
                raise ValueError(f"the problem object needs a method {name}")
        self.__bounds, self.__limits = limit_pair(lb, ub, n, ("lb", "ub")), limit_pair(cl, cu, m, ("cl", "cu"))
        self.__options: dict[str, Any] = {}
        self.__scaling: tuple[float, Any, Any] = 1.0, None, None
        self.__iterate: tuple[native.Problem, Vector, Vector] | None = None

    def add_option(self, keyword: str | bytes, val: Any) -> None:
        """Set one of our options or of Ipopt's. One that has no meaning here gets a warning from `solve`."""
        self.__options[text(keyword)] = text(val)

    def set_problem_scaling(self, obj_scaling: float = 1.0, x_scaling: Any = None, g_scaling: Any = None) -> None:
        """As with Ipopt, the factors count only with the option `nlp_scaling_method="user-scaling"`."""
        self.__scaling = obj_scaling, x_scaling, g_scaling

    def close(self) -> None:
        """Nothing is held between solves, so there is nothing to free."""

    addOption, setProblemScaling = add_option, set_problem_scaling

    def solve(self, x: ArrayLike, lagrange: Any = (), zl: Any = (), zu: Any = ()) -> tuple[Vector, dict[str, Any]]:
        """Return the point and cyipopt's `info`. `lagrange` starts it warm; `zl` and `zu` follow from it."""
        settings = Settings(self.__options)
        settings.warn(stacklevel=2)
        scaling = self.__scaling if settings.ipopt.get("nlp_scaling_method") == "user-scaling" else (1.0, None, None)
        sign = np.sign(settings.objective_factor * scaling[0])
        n, m = len(self.__bounds[0]), len(self.__limits[0])
        problem = native.Problem(
            x0=real_vector(x, n, "x"),
            constraint_upper=np.full(m, np.inf),
            maximize=sign < 0,
            multipliers0=sign * real_vector(lagrange, m, "lagrange") if np.any(lagrange) else None,
            objective_scale=None if abs(scaling[0]) == 1 else abs(scaling[0]),
            variable_scales=scaling[1],
            constraint_scales=scaling[2],
            **callback_arguments(self.__callbacks, n, m, settings.uses_hessian),
        )
        problem.lower, problem.upper = self.__bounds  # only now, since the constructor refuses limits that cross
        problem.constraint_lower, problem.constraint_upper = self.__limits
        result = solve_problem(solve, problem, settings, callback=self.__listener(problem))
        info = solution_info(result, settings, problem.maximize)
        return info["x"].copy(), info

    def __listener(self, problem: native.Problem) -> Callable[[OptimizeResult], None] | None:
        if (intermediate := getattr(self.__callbacks, "intermediate", None)) is None:
            return None
        previous = np.clip(problem.x0, problem.lower, problem.upper)

        def listen(state: OptimizeResult) -> None:
            nonlocal previous
            step, previous = float(np.abs(state.x - previous).max()), state.x
            self.__iterate = problem, state.x, state.multipliers
            try:
                # One length serves x and the multipliers. The last number, the count of trial steps, isn't kept.
                answer = intermediate(
                    int(state.restoring), state.inner_iterations, state.fun, state.violation, state.optimality,
                    state.barrier, step, state.shift, state.length, state.length, 0,
                )  # fmt: skip
            finally:
                self.__iterate = None
            if answer is not None and not answer:
                raise StopIteration

        return listen

    def get_current_iterate(self, scaled: bool = False) -> dict[str, Vector]:
        """Inside `intermediate`: the point, its constraint values and its multipliers, always unscaled."""
        return self.__described()[0]

    def get_current_violations(self, scaled: bool = False) -> dict[str, Vector]:
        """Inside `intermediate`: the residuals of the KKT conditions, always unscaled."""
        return self.__described()[1]

    def __described(self) -> tuple[dict[str, Vector], dict[str, Vector]]:
        if self.__iterate is None:
            raise RuntimeError("there is a current iterate only inside intermediate")
        return _iterate_and_violations(*self.__iterate)


def _iterate_and_violations(problem: native.Problem, x: Vector, y: Vector) -> tuple[dict[str, Any], dict[str, Any]]:
    model, sign = problem._new_model(), -1 if problem.maximize else 1
    g, (gradient, jacobian) = model.values_at(x)[1], model.derivatives_at(x)
    slopes = gradient + jacobian.T @ y
    below, above = np.maximum(slopes, 0) * (problem.lower > -np.inf), np.maximum(-slopes, 0) * (problem.upper < np.inf)
    low, high = problem.constraint_lower, problem.constraint_upper
    iterate = {"x": x.copy(), "g": g, "mult_g": sign * y, "mult_x_L": sign * below, "mult_x_U": sign * above}
    return iterate, {
        "x_L_violation": np.zeros(problem.n),
        "x_U_violation": np.zeros(problem.n),
        "compl_x_L": below * np.nan_to_num(x - problem.lower),
        "compl_x_U": above * np.nan_to_num(problem.upper - x),
        "grad_lag_x": sign * (slopes - below + above),
        "g_violation": np.abs(g - np.clip(g, low, high)),
        "compl_g": np.abs(y) * np.nan_to_num(np.where(y < 0, g - low, high - g), posinf=0.0),
    }


def callback_arguments(callbacks: Any, n: int, m: int, use_hessian: bool) -> dict[str, Any]:
    """The arguments of `algencan.Problem` for the methods of one of cyipopt's problem objects."""

    def method(name: str) -> Any:
        return getattr(callbacks, name, None)

    arguments = {"objective": callbacks.objective, "gradient": method("gradient")}
    if m:
        arguments["constraints"] = callbacks.constraints
        if method("jacobianstructure"):
            arguments["jacobian_sparsity"] = index_pair(callbacks.jacobianstructure())
        elif method("jacobian"):
            arguments["jacobian_sparsity"] = np.divmod(np.arange(m * n), n)
        if method("jacobian"):
            arguments["jacobian"] = lambda x: np.ravel(callbacks.jacobian(x))
    if use_hessian and method("hessian"):
        structure = callbacks.hessianstructure() if method("hessianstructure") else np.tril_indices(n)
        arguments["hessian_sparsity"] = index_pair(structure)
        arguments["hessian"] = lambda x, multipliers, weight: np.ravel(callbacks.hessian(x, multipliers, weight))
    return arguments
