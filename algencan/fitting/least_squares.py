"""`least_squares`, with SciPy's arguments and result."""

import inspect
import reprlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import Bounds, OptimizeResult

from algencan.callbacks.box import Box
from algencan.callbacks.conversion import Vector, limits, require_callable, starting_point
from algencan.callbacks.workers import working
from algencan.fitting.cost import FINEST, Cost
from algencan.fitting.fit import SPENT, STALLED, Fit, Settings
from algencan.fitting.losses import Loss
from algencan.fitting.matrices import dense
from algencan.fitting.residuals import CalledRows, ModelRows, traced_rows
from algencan.interfaces.scipy import constraint_problem, described_function

#: The default limit on evaluations is this many for each variable, and for ten more.
EVALUATIONS = 100
#: Rounding leaves no gradient smaller than this, in the units of the stopping test.
LEAST_TOLERANCE = 1e-13


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Any = "2-point",
    bounds: Any = (-np.inf, np.inf),
    method: Any = "trf",
    ftol: float | None = 1e-8,
    xtol: float | None = 1e-8,
    gtol: float | None = 1e-8,
    x_scale: Any = None,
    loss: str | Callable[[Vector], Any] = "linear",
    f_scale: float = 1.0,
    diff_step: ArrayLike | None = None,
    tr_solver: Any = None,
    tr_options: Any = None,
    jac_sparsity: Any = None,
    max_nfev: float | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: Any = None,
    *,
    constraints: Any = (),
    derivatives: Literal["differences", "trace"] = "differences",
    covariance: bool = False,
) -> OptimizeResult:
    """Minimise the loss of the residuals `fun(x, *args, **kwargs)`, as `scipy.optimize.least_squares` does.

    `constraints` are given as to `minimize`. With `derivatives="trace"`, the functions are run once on symbolic arrays,
    and the Jacobian is exact and sparse. `method`, `tr_solver` and `tr_options` are there only so that calls run.

    Beside SciPy's fields the result has `constraints`, `multipliers`, `violation` and `tolerance`. `covariance=True`
    adds `cov_x`, for residuals of variance 1; `degrees_of_freedom`; and the indices of the `undetermined` variables.
    """
    x0 = starting_point(x0)
    problem = constraint_problem(x0, *read_bounds(bounds, len(x0)), constraints, derivatives)
    box = Box(x0, problem.lower, problem.upper)
    fun, jac = (partial(each, **kwargs) if kwargs and callable(each) else each for each in (fun, jac))
    function = described_function("fun", fun, "jac", jac, tuple(args))
    function.relative_step = None if diff_step is None else _positive(diff_step, box.n, "diff_step")
    is_automatic = x_scale is None or (isinstance(x_scale, str) and x_scale == "jac")
    scales = None if is_automatic else _positive(x_scale, box.n, "x_scale")
    settings = Settings(*_tolerances(ftol, xtol, gtol), scales, _listener(callback, verbose))
    if max_nfev is not None and not max_nfev >= 1:
        raise ValueError(f"max_nfev must be None or at least 1, not {max_nfev!r}")
    with np.errstate(all="ignore"), working(workers, [function]):
        rows = traced_rows(function, box) if derivatives == "trace" else CalledRows(function, box, jac_sparsity)
        budget = EVALUATIONS * (box.n + 10)
        cost = Cost(rows, Loss(loss, f_scale), box, max_nfev or budget)
        fit = Fit(cost, ModelRows(problem) if problem.m else None, settings)
        if fit.status in (SPENT, STALLED) and max_nfev is None and scales is None:
            cost.max_evaluations = cost.evaluations + budget  # steps of relative size take another way from the start
            other = Fit(cost, fit.constraints, replace(settings, scales=box.sizes))
            fit = other if other.status > 0 and (problem.m or other.point.cost <= fit.point.cost) else fit
        result = fit.result(covariance)
    if isinstance(rows, CalledRows):
        result.jac = sparse.csr_array(result.jac) if rows.is_sparse else dense(result.jac)
    if verbose:
        print(result.message)
        print(f"{result.nfev} evaluations, cost {result.cost:.4e}, optimality {result.optimality:.2e}.")
    return result


def read_bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    try:
        lower, upper = (
            (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else (None, None) if bounds is None else bounds
        )
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a Bounds or (all lower, all upper), not {reprlib.repr(bounds)}") from None
    return limits(lower, n, -np.inf, "the lower bounds"), limits(upper, n, np.inf, "the upper bounds")


def _positive(value: Any, n: int, label: str) -> Vector:
    numbers = limits(value, n, 1.0, label)
    if not ((numbers > 0) & (numbers < np.inf)).all():
        raise ValueError(f"{label} must be finite and above 0, not {reprlib.repr(value)}")
    return numbers


def _tolerances(ftol: float | None, xtol: float | None, gtol: float | None) -> tuple[float, float]:
    """The cosine to aim at, and the one to accept. A step gains its square, as a share of the cost."""
    given = {"ftol": ftol or 0.0, "xtol": xtol or 0.0, "gtol": gtol or 0.0}
    for name, value in given.items():
        if not 0 <= value < np.inf:
            raise ValueError(f"{name} must be None or a finite number, 0 or more, not {value!r}")
    loosened = [value**0.5 if name == "ftol" else value for name, value in given.items() if value > FINEST]
    aim = max(loosened, default=max(min(given.values()), LEAST_TOLERANCE))
    return aim, max(aim, FINEST**0.5)


def _listener(callback: Callable[..., Any] | None, verbose: int) -> Callable[[OptimizeResult], None] | None:
    takes_result = False
    if callback is not None:
        require_callable(callback, "callback")
        with suppress(TypeError, ValueError):  # some built-in functions have no signature
            takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}

    def listen(state: OptimizeResult) -> None:
        if verbose >= 2:
            print(f"iteration {state.nit:4}, evaluations {state.nfev:4}, cost {state.cost:.10e}")
        if callback is not None:
            callback(intermediate_result=state) if takes_result else callback(state.x)

    return listen if callback is not None or verbose >= 2 else None
