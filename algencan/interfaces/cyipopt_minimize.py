"""cyipopt's `minimize_ipopt`, on top of our `minimize`, and the `info` that both of its interfaces return."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from algencan.interfaces.clients import limit_pair
from algencan.interfaces.ipopt_habits import with_habits
from algencan.interfaces.ipopt_options import Settings, text
from algencan.interfaces.outcomes import outcome
from algencan.interfaces.scipy import minimize
from algencan.result import Result

SCIPY_NAMES = {"disp": "print_level", "maxiter": "max_iter"}


def minimize_ipopt(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[Any, Any] | None = None,
) -> optimize.OptimizeResult:
    """As `scipy.optimize.minimize`, to which a `method` hands the problem. `status` is Ipopt's code."""
    fun, jac, hess, hessp = (_with_keywords(function, kwargs) for function in (fun, jac, hess, hessp))
    listed = list(constraints) if isinstance(constraints, Sequence) else [] if constraints is None else [constraints]
    listed = [_without_keywords(each) if isinstance(each, Mapping) else each for each in listed]
    if tol is not None and not (np.ndim(tol) == 0 and np.issubdtype(np.asarray(tol).dtype, np.number) and tol >= 0):
        raise ValueError(f"`tol` must be a positive scalar, or 0 for the default, not tol={tol!r}")
    tol = tol or None
    x0, bounds = _start_and_bounds(x0, bounds)
    if method is not None:
        return optimize.minimize(fun, x0, args, method, jac, hess, hessp, bounds, listed, tol, callback, options)

    given = {text(name): text(value) for name, value in (options or {}).items()}
    steps = {"eps": given.pop("eps")} if "eps" in given else {}
    renamed = {
        SCIPY_NAMES.get(name, name): value for name, value in given.items() if SCIPY_NAMES.get(name) not in given
    }
    settings = Settings(({} if tol is None else {"tol": float(tol)}) | renamed)
    if settings.objective_factor < 0:
        raise ValueError("minimize_ipopt takes no negative obj_scaling_factor: negate the objective, or use Problem")
    settings.warn(stacklevel=2)
    if not settings.uses_hessian:
        hess = hessp = None
    objects = [_as_object(each, settings.uses_hessian) if isinstance(each, Mapping) else each for each in listed]
    solve = partial(minimize, fun, x0, args, None, jac, hess, hessp, bounds, objects, None)
    result = with_habits(lambda listener: solve(callback or listener, settings.options | steps), settings)
    info = solution_info(result, settings, maximize=False) | _one_sided_rows(objects, result)
    return optimize.OptimizeResult(
        {name: result[name] for name in ("x", "fun", "success", "nfev", "njev")},
        status=info["status"], message=info["status_msg"], nit=result.inner_iterations, info=info,
    )  # fmt: skip


def solution_info(result: Result, settings: Settings, maximize: bool) -> dict[str, Any]:
    sign = -1 if maximize else 1  # Ipopt maximises by a negative scale factor, which it undoes in the multipliers
    return {
        "x": result.x,
        "g": result.constraints,
        "obj_val": result.fun,
        "mult_g": sign * result.multipliers,
        "mult_x_L": sign * np.maximum(-result.bound_multipliers, 0.0),
        "mult_x_U": sign * np.maximum(result.bound_multipliers, 0.0),
        "status": outcome(result, settings).ipopt_code,
        "status_msg": result.message.encode(),
        "result": result,
    }


def _with_keywords(function: Any, keywords: Mapping[str, Any] | None) -> Any:
    return partial(function, **keywords) if keywords and callable(function) else function


def _without_keywords(constraint: Mapping[str, Any]) -> dict[str, Any]:
    keywords = constraint.get("kwargs")
    return {key: _with_keywords(value, keywords) for key, value in constraint.items() if key != "kwargs"}


def _start_and_bounds(x0: ArrayLike, bounds: Any) -> tuple[Any, optimize.Bounds | None]:
    """Each is broadcast to the other, so one number may start every variable."""
    start = np.atleast_1d(x0)
    if bounds is None:
        return start, None
    if isinstance(bounds, optimize.Bounds):
        pairs = np.column_stack([bounds.lb, bounds.ub])
    elif (pairs := np.atleast_2d(np.array(bounds, float))).shape[1] != 2:
        raise ValueError("bounds must be a Bounds or (min, max) pairs")
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T  # None has become NaN
    start = np.repeat(start, len(lower)) if start.size == 1 else start
    return start, optimize.Bounds(*limit_pair(lower, upper, start.size, ("the lower bounds", "the upper bounds")))


def _as_object(constraint: Mapping[str, Any], use_hessian: bool) -> optimize.NonlinearConstraint:
    """Unlike SciPy's, cyipopt's dictionaries may have a Hessian."""
    if (kind := constraint.get("type")) not in ("eq", "ineq"):
        raise ValueError(f"a constraint's type must be 'eq' or 'ineq', not {kind!r}")

    def bound(key: str) -> Any:
        function = constraint.get(key)
        return (lambda *leading: function(*leading, *constraint.get("args", ()))) if callable(function) else function

    upper = 0.0 if kind == "eq" else np.inf
    return optimize.NonlinearConstraint(bound("fun"), 0.0, upper, bound("jac"), bound("hess") if use_hessian else None)


def _one_sided_rows(constraints: Sequence[Any], result: Result) -> dict[str, Any]:
    """`g` and `mult_g` for the rows that cyipopt solves with, which all read g = 0 or g >= 0.

    A constraint gives its equalities, or else its lower and then its upper sides. If it has both, the sides go last.
    """
    first = [np.empty((2, 0))]
    last: list[Any] = []
    for constraint, values, y in zip(constraints, result.constr, result.v, strict=False):
        lower, upper = limit_pair(constraint.lb, constraint.ub, len(values), ("lb", "ub"))
        equal = lower == upper
        below = np.array([values - lower, np.minimum(y, 0)])[:, np.isfinite(lower) & ~equal]
        above = np.array([upper - values, -np.maximum(y, 0)])[:, np.isfinite(upper) & ~equal]
        first.append(np.array([values - lower, y])[:, equal])
        (last if equal.any() else first).extend([below, above])
    return dict(zip(("g", "mult_g"), np.hstack(first + last), strict=True))
