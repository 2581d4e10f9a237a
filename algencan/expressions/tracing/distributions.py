"""The rules for the common distributions of `scipy.stats`."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import betaln, entr, gammaln, log_expit, log_ndtr, logit, ndtri, rel_entr, xlog1py, xlogy

from algencan.expressions.tracing.arrays import Untraceable, operand
from algencan.expressions.tracing.diversion import DIVERSIONS
from algencan.expressions.tracing.matrices import cholesky, substitute
from algencan.expressions.tracing.recorder import Recorder

Formula = Callable[..., Any]
LOG_TWO, LOG_PI = np.log(2), np.log(np.pi)


def _need(*values: Any) -> Any:
    """0, with no derivatives, where no value is negative. Elsewhere it is NaN, from which the solver steps back."""
    return sum(np.log(np.sign(np.sign(value) + 0.5)) for value in values)


def _normal(z: Any) -> Any:
    return -0.5 * (z**2 + LOG_TWO + LOG_PI)


def _gamma(z: Any, a: Any) -> Any:
    return xlogy(a - 1, z) - z - gammaln(a) + _need(z, a)


def _binomial(k: Any, n: Any, p: Any) -> Any:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1) + xlogy(k, p) + xlog1py(n - k, -p) + _need(p, 1 - p)


#: The logarithms of densities and probabilities, for the standardised variable and then SciPy's shape parameters.
LOG_DENSITIES: dict[str, Formula] = {
    "norm": _normal,
    "halfnorm": lambda z: _normal(z) + LOG_TWO + _need(z),
    "lognorm": lambda z, s: _normal(np.log(z) / s) - np.log(z) - np.log(s),
    "skewnorm": lambda z, a: _normal(z) + LOG_TWO + log_ndtr(a * z),
    "t": lambda z, df: -(df + 1) / 2 * np.log1p(z**2 / df) - 0.5 * np.log(df) - betaln(0.5, df / 2),
    "cauchy": lambda z: -LOG_PI - np.log1p(z**2),
    "laplace": lambda z: -abs(z) - LOG_TWO,
    "logistic": lambda z: log_expit(z) + log_expit(-z),
    "gumbel_r": lambda z: -z - np.exp(-z),
    "gumbel_l": lambda z: z - np.exp(z),
    "expon": lambda z: -z + _need(z),
    "gamma": _gamma,
    "chi2": lambda z, df: _gamma(z / 2, df / 2) - LOG_TWO,
    "invgamma": lambda z, a: _gamma(1 / z, a) - 2 * np.log(z),
    "beta": lambda z, a, b: xlogy(a - 1, z) + xlog1py(b - 1, -z) - betaln(a, b) + _need(z, 1 - z, a, b),
    "weibull_min": lambda z, c: np.log(c) + xlogy(c - 1, z) - z**c + _need(z),
    "pareto": lambda z, b: np.log(b) - (b + 1) * np.log(z) + _need(z - 1),
    "poisson": lambda k, mu: xlogy(k, mu) - mu - gammaln(k + 1) + _need(mu),
    "bernoulli": lambda k, p: _binomial(k, 1, p),
    "binom": _binomial,
    "nbinom": lambda k, n, p: n * np.log(p) + xlog1py(k, -p) - np.log(n + k) - betaln(n, k + 1) + _need(n, 1 - p),
    "geom": lambda k, p: xlog1py(k - 1, -p) + np.log(p) + _need(1 - p),
}
#: The logarithms of the chances of a smaller value, and of a larger one.
LOG_TAILS: dict[str, tuple[Formula, Formula]] = {
    "norm": (log_ndtr, lambda z: log_ndtr(-z)),
    "lognorm": (lambda z, s: log_ndtr(np.log(z) / s) + _need(s), lambda z, s: log_ndtr(-np.log(z) / s) + _need(s)),
    "logistic": (log_expit, lambda z: log_expit(-z)),
    "gumbel_r": (lambda z: -np.exp(-z), lambda z: np.log(-np.expm1(-np.exp(-z)))),
    "gumbel_l": (lambda z: np.log(-np.expm1(-np.exp(z))), lambda z: -np.exp(z)),
    "expon": (lambda z: np.log(-np.expm1(-z)), lambda z: -z + _need(z)),
    "weibull_min": (lambda z, c: np.log(-np.expm1(-(z**c))) + _need(z, c), lambda z, c: -(z**c) + _need(z, c)),
}
FORMULAS: dict[str, dict[str, Formula]] = {
    "pdf": LOG_DENSITIES,
    "pmf": LOG_DENSITIES,
    "cdf": {name: tails[0] for name, tails in LOG_TAILS.items()},
    "sf": {name: tails[1] for name, tails in LOG_TAILS.items()},
    "ppf": {"norm": ndtri, "logistic": logit, "lognorm": lambda q, s: np.exp(s * ndtri(q))},
}


def evaluate(method: str, recorder: Recorder, distribution: Any, *arguments: Any, **keywords: Any) -> Any:
    kind = method.removeprefix("log")
    if (formula := FORMULAS[kind].get(distribution.name)) is None:
        raise Untraceable(
            f"There is no rule for scipy.stats.{distribution.name}.{method}. Write it with NumPy and scipy.special."
        )
    shapes = (distribution.shapes or "").replace(",", " ").split()
    names = [{"pmf": "k", "ppf": "q"}.get(kind, "x"), *shapes, "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, arguments, strict=False)) | keywords
    x, *parameters, loc, scale = (operand(recorder, given[name]) for name in names)
    if kind == "ppf":
        return loc + scale * formula(x, *parameters) + _need(scale)
    logarithm = formula((x - loc) / scale, *parameters) - (np.log(scale) if kind == "pdf" else _need(scale))
    if kind == "pmf":
        logarithm = logarithm + _need(x - loc, -((x - loc) % 1))
    return np.exp(logarithm) if kind == method else logarithm


def multivariate_normal(
    recorder: Recorder, _: Any, x: Any, mean: Any = None, cov: Any = 1, allow_singular: bool = False
) -> Any:
    x, cov = operand(recorder, x), operand(recorder, cov)
    mean = np.zeros(cov.shape[:1] or 1) if mean is None else np.atleast_1d(operand(recorder, mean))
    factor = cholesky(recorder, cov if cov.ndim == 2 else np.diag(cov * np.ones(mean.size)))
    points = x[..., None] if mean.size == 1 and x.ndim < 2 else x
    z = substitute(recorder, factor, (points - mean).reshape(-1, mean.size).T, lower=True)
    return np.squeeze((_normal(z).sum(axis=0) - np.log(factor.diagonal()).sum()).reshape(points.shape[:-1]))


def frozen_multivariate_normal(recorder: Recorder, _: Any, *arguments: Any, **keywords: Any) -> Any:
    def logpdf(x: Any) -> Any:
        return multivariate_normal(recorder, None, x, *arguments, **keywords)

    return SimpleNamespace(logpdf=logpdf, pdf=lambda x: np.exp(logpdf(x)))


def entropy(recorder: Recorder, pk: Any, qk: Any = None, base: float | None = None, axis: Any = 0) -> Any:
    given = [operand(recorder, each) for each in (pk, qk) if each is not None]
    shares = [each / each.sum(axis, keepdims=True) for each in given]
    return np.sum(entr(*shares) if qk is None else rel_entr(*shares), axis) / (1 if base is None else np.log(base))


DIVERSIONS["scipy.stats"] = {
    "entropy": entropy,
    "multivariate_normal.__call__.__func__": frozen_multivariate_normal,
    **{f"rv_continuous.{m}": partial(evaluate, m) for m in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf")},
    **{f"rv_discrete.{m}": partial(evaluate, m) for m in ("pmf", "logpmf", "cdf", "logcdf", "sf", "logsf")},
    "multivariate_normal.logpdf.__func__": multivariate_normal,
    "multivariate_normal.pdf.__func__": lambda *given, **named: np.exp(multivariate_normal(*given, **named)),
}
