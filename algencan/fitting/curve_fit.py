"""`curve_fit`, with SciPy's arguments and results."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.optimize import OptimizeResult, OptimizeWarning

from algencan.callbacks.conversion import Mask, Vector, real_array, require_callable, starting_point
from algencan.fitting.least_squares import least_squares, read_bounds
from algencan.fitting.matrices import Matrix, dense


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: Any = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: Literal["raise", "omit"] | None = None,
    **kwargs: Any,
) -> tuple[Any, ...]:
    """Fit `f(xdata, *parameters)` to `ydata`, as `scipy.optimize.curve_fit` does. Return `popt, pcov`.

    Other keywords go to `least_squares`: above all `constraints`, which are functions of the vector of parameters;
    `derivatives="trace"`; and `loss`. The covariance respects the bounds and constraints that are active. Parameters
    that the data don't determine get an infinite one, and an `OptimizeWarning` names them.

    Raises `RuntimeError` if the fit fails. Its `result` has the best point that was found.
    """
    require_callable(f, "f")
    names = _parameter_names(f)
    p0 = _default_start(names, bounds) if p0 is None else starting_point(np.ravel(p0))
    xdata, ydata, sigma = _usable_data(xdata, ydata, sigma, check_finite, nan_policy)
    misfit = _Misfit(f, jac, bool(kwargs.pop("col_deriv", False)), xdata, ydata, _weights(sigma, ydata.size))
    jac = misfit.jacobian if callable(jac) else jac
    result = least_squares(misfit.values, p0, jac, bounds, covariance=True, **_translated(kwargs))
    if not result.success:
        error = RuntimeError(f"Optimal parameters not found: {result.message}")
        error.result = result  # type: ignore[attr-defined]
        raise error
    pcov = _covariance(result, absolute_sigma, [*names, *(f"p[{j}]" for j in range(len(names), len(p0)))])
    return (result.x, pcov, _information(result), result.message, result.status) if full_output else (result.x, pcov)


@dataclass(frozen=True)
class _Misfit:
    """The weighted residuals. Unlike closures, its methods pickle."""

    f: Callable[..., Any]
    jac: Any
    is_transposed: bool
    xdata: Any
    ydata: Vector
    #: A factor for each residual, or a matrix that makes them independent.
    weights: Matrix | None

    def values(self, p: Vector) -> Any:
        values = np.ravel(self.f(self.xdata, *p))
        if values.size not in (1, self.ydata.size):
            raise ValueError(f"f returns {values.size} values, but ydata has {self.ydata.size}")
        return self._weighted(values - self.ydata.ravel())

    def jacobian(self, p: Vector) -> Matrix:
        matrix = real_array(self.jac(self.xdata, *p), "the value of jac")
        return self._weighted(matrix.T if self.is_transposed else matrix)

    def _weighted(self, rows: Any) -> Any:
        if self.weights is None:
            return rows
        return self.weights @ rows if self.weights.ndim == 2 else (rows.T * self.weights).T


def _parameter_names(f: Callable[..., Any]) -> list[str]:
    with suppress(TypeError, ValueError):  # some built-in functions have no signature
        return [p.name for p in inspect.signature(f).parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD][1:]
    return []


def _default_start(names: list[str], bounds: Any) -> Vector:
    """Ones; or the middle of two bounds, or 1 inside a single one."""
    if not names:
        raise ValueError("Unable to determine number of fit parameters from the signature of f: give p0")
    lower, upper = read_bounds(bounds, len(names))
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    with np.errstate(invalid="ignore"):
        return np.select([has_lower & has_upper, has_lower, has_upper], [(lower + upper) / 2, lower + 1, upper - 1], 1)


def _usable_data(xdata: Any, ydata: Any, sigma: Any, check_finite: bool | None, nan_policy: Any) -> tuple[Any, ...]:
    """An xdata that is no array, list or tuple reaches f as it is."""
    if nan_policy not in (None, "raise", "omit"):
        raise ValueError(f"nan_policy must be None, 'raise' or 'omit', not {nan_policy!r}")
    if isinstance(xdata, list | tuple | np.ndarray):
        xdata = real_array(xdata, "xdata")
    ydata, sigma = real_array(ydata, "ydata"), None if sigma is None else real_array(sigma, "sigma")
    if nan_policy == "omit":
        xdata, ydata, sigma = _without_nan(xdata, ydata, sigma)
    if not ydata.size:
        raise ValueError("ydata must not be empty")
    for label, data in ("xdata", xdata), ("ydata", ydata):
        is_numeric = getattr(getattr(data, "dtype", None), "kind", "") == "f"
        if is_numeric and nan_policy == "raise" and np.isnan(np.asarray(data)).any():
            raise ValueError(f"The input contains nan values, in {label}")
        is_checked = nan_policy is None if check_finite is None else check_finite
        if is_checked and isinstance(data, np.ndarray) and not np.isfinite(data).all():
            raise ValueError(f"{label} must not contain infs or NaNs; nan_policy='omit' leaves out those that are NaN")
    return xdata, ydata, sigma


def _without_nan(xdata: Any, ydata: Vector, sigma: Vector | None) -> tuple[Any, ...]:
    """Observations run along the last axis of an array, and down the rows of a pandas table."""
    is_table = hasattr(xdata, "iloc")
    gaps: Mask = xdata.isna().to_numpy().T if is_table else np.isnan(xdata)
    if ydata.ndim != 1 or gaps.shape[-1:] != ydata.shape:
        raise ValueError(f"nan_policy='omit' needs xdata's last axis to match a vector ydata, not {gaps.shape}")
    kept = ~(gaps.reshape(-1, len(ydata)).any(axis=0) | np.isnan(ydata))
    if sigma is not None and sigma.shape in (kept.shape, 2 * kept.shape):
        sigma = sigma[np.ix_(*[kept] * sigma.ndim)]
    return xdata.iloc[kept] if is_table else xdata[..., kept], ydata[kept], sigma


def _weights(sigma: Vector | None, m: int) -> Matrix | None:
    if sigma is None:
        return None
    if sigma.size in (1, m):
        if (is_wrong := ~(np.abs(sigma.ravel()) > 0)).any():
            raise ValueError(f"sigma must not be 0 or NaN, but entry {is_wrong.argmax()} is")
        return 1 / sigma.ravel()
    if sigma.shape != (m, m):
        raise ValueError(f"sigma must be one number, {m} of them or a matrix of that order, not of shape {sigma.shape}")
    try:
        return linalg.solve_triangular(linalg.cholesky(sigma, lower=True), np.eye(m), lower=True)
    except linalg.LinAlgError as error:
        raise ValueError("sigma must be positive definite") from error


def _translated(keywords: dict[str, Any]) -> dict[str, Any]:
    """SciPy also takes the keywords of `leastsq`."""
    if "args" in keywords:
        raise ValueError("'args' is not a supported keyword argument: bind f's other arguments with functools.partial")
    keywords.pop("factor", None)
    if maxfev := keywords.pop("maxfev", None):
        keywords.setdefault("max_nfev", maxfev)
    if epsfcn := keywords.pop("epsfcn", None):
        keywords.setdefault("diff_step", epsfcn**0.5)
    if (diag := keywords.pop("diag", None)) is not None:
        keywords.setdefault("x_scale", 1 / real_array(diag, "diag"))
    return keywords


def _covariance(result: OptimizeResult, absolute_sigma: bool, names: list[str]) -> Matrix:
    pcov, reason = result.cov_x, None
    if len(result.undetermined):
        reason = f"the data don't determine {', '.join(names[j] for j in result.undetermined)}"
    if not absolute_sigma and result.degrees_of_freedom > 0:
        pcov[np.isfinite(pcov)] *= 2 * result.cost / result.degrees_of_freedom
    elif not absolute_sigma:
        pcov.fill(np.inf)
        reason = reason or "no observation is left over to show the scatter of the data"
    if reason:
        warnings.warn(f"Covariance of the parameters could not be estimated: {reason}", OptimizeWarning, stacklevel=3)
    return pcov


def _information(result: OptimizeResult) -> dict[str, Any]:
    """The fields of `leastsq`, and the whole result."""
    q, r, order = linalg.qr(dense(result.jac), mode="economic", pivoting=True)
    return {
        "nfev": result.nfev,
        "fvec": result.fun,
        "fjac": r.T,
        "ipvt": order,
        "qtf": result.fun @ q,
        "result": result,
    }
