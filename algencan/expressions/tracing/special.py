"""The rules for `scipy.special`.

A step function, such as `floor` or `sign`, has no derivatives. So it serves for a shift or a sign that cancels out.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from algencan.expressions.graph import Op
from algencan.expressions.tracing.arrays import UFUNCS, Traced, Untraceable, operand
from algencan.expressions.tracing.diversion import DIVERSIONS
from algencan.expressions.tracing.elementwise import apply, composed
from algencan.expressions.tracing.recorder import Recorder

#: The slope of a log(a) at 0 is infinite. It is taken at this distance, below which no solve tells a from 0.
NEAR_ZERO = 1e-16
#: Below this, five terms of the series of (exp(a) - 1) / a are more accurate than the quotient's derivatives.
SERIES_REACH = 1e-3
ROOT_TWO = np.sqrt(2)


def _times_log(factor: Any, argument: Any, log: Callable[[Any], Any] = np.log, pole: float = 0.0) -> Any:
    """factor * log(argument), which is 0 where the factor is."""
    if isinstance(factor, Traced):
        return factor * log(argument + NEAR_ZERO * ((factor == 0) & (argument == pole)))
    return factor * log(argument)  # the compiler drops a term whose factor is the number 0


def _relative_entropy(a: Any, b: Any) -> Any:
    nudge = NEAR_ZERO * (a == 0)
    return a * np.log((a + nudge) / (b + nudge * (b == 0)))


def _gamma_sign(a: Any) -> Any:
    return 1 - 2 * (np.minimum(np.floor(a), 0) % 2)


def _gamma_ratio(above: list[Any], below: list[Any]) -> Any:
    size = np.exp(sum(map(special.gammaln, above)) - sum(map(special.gammaln, below)))
    for each in above + below:
        size = size * _gamma_sign(each)
    return size


def _exprel(a: Any) -> Any:
    is_small = np.floor(abs(a) / SERIES_REACH) == 0
    return np.where(is_small, np.polyval(1 / special.factorial([5, 4, 3, 2, 1]), a), np.expm1(a) / a)


def _huber(delta: Any, r: Any) -> Any:
    inner = np.clip(r, -delta, delta)
    return inner * (r - 0.5 * inner)


FORMULAS: dict[str, Callable[..., Any]] = {
    "logit": lambda a: np.log(a) - np.log1p(-a),
    "log_expit": lambda a: -np.logaddexp(0, -a),
    "exp10": lambda a: 10.0**a,
    "exprel": _exprel,
    "cosm1": lambda a: -2 * np.sin(0.5 * a) ** 2,
    "ndtr": lambda a: 0.5 * special.erfc(-a / ROOT_TWO),
    "erfcx": lambda a: 2 * np.exp(a**2 + special.log_ndtr(-ROOT_TWO * a)),
    "erfinv": lambda a: special.ndtri(0.5 + 0.5 * a) / ROOT_TWO,
    "erfcinv": lambda a: -special.ndtri(0.5 * a) / ROOT_TWO,
    "gamma": lambda a: _gamma_ratio([a], []),
    "gammasgn": _gamma_sign,
    "loggamma": lambda a: special.gammaln(a) + np.log(np.sign(a)),
    "betaln": lambda a, b: special.gammaln(a) + special.gammaln(b) - special.gammaln(a + b),
    "beta": lambda a, b: _gamma_ratio([a, b], [a + b]),
    "binom": lambda a, b: _gamma_ratio([a + 1], [b + 1, a - b + 1]),
    "poch": lambda a, b: _gamma_ratio([a + b], [a]),
    "xlogy": _times_log,
    "xlog1py": partial(_times_log, log=np.log1p, pole=-1.0),
    "entr": lambda a: -_times_log(a, a),
    "rel_entr": _relative_entropy,
    "kl_div": lambda a, b: _relative_entropy(a, b) - a + b,
    "boxcox": lambda a, power: np.log(a) * _exprel(power * np.log(a)),
    "boxcox1p": lambda a, power: np.log1p(a) * _exprel(power * np.log1p(a)),
    "huber": _huber,
    "pseudo_huber": lambda delta, r: r**2 / (1 + np.sqrt(1 + (r / delta) ** 2)),
}
OPERATORS = {"erf": Op.ERF, "erfc": Op.ERFC, "expit": Op.LOGISTIC, "psi": Op.DIGAMMA}
OPERATORS |= {name: Op[name.upper()] for name in ("gammaln", "log_ndtr", "ndtri")}


def _shifted(a: Any, axis: Any) -> tuple[Any, Any]:
    """Return a less a number near its largest entry, so that no exponential overflows, and that number."""
    shift = np.floor(np.max(a, axis, keepdims=True))
    return a - shift, shift


def logsumexp(
    recorder: Recorder, a: Any, axis: Any = None, b: Any = None, keepdims: bool = False, return_sign: bool = False
) -> Any:
    a, b = operand(recorder, a), operand(recorder, 1.0 if b is None else b)
    a, shift = _shifted(np.broadcast_to(a, np.broadcast_shapes(a.shape, b.shape)), axis)
    total = np.sum(b * np.exp(a), axis, keepdims=keepdims)
    if return_sign:
        return shift.reshape(total.shape) + np.log(np.sign(total) * total), np.sign(total)
    return shift.reshape(total.shape) + np.log(total)


def log_softmax(recorder: Recorder, x: Any, axis: Any = None) -> Any:
    x = operand(recorder, x)
    return x - logsumexp(recorder, x, axis, keepdims=True)


def softmax(recorder: Recorder, x: Any, axis: Any = None) -> Any:
    weights = np.exp(_shifted(operand(recorder, x), axis)[0])
    return weights / np.sum(weights, axis, keepdims=True)


def polygamma(recorder: Recorder, n: Any, x: Any) -> Any:
    if np.ndim(n) or n not in (0, 1):
        raise Untraceable("polygamma can be traced only for the order 0 or 1.")
    return apply(Op.TRIGAMMA if n else Op.DIGAMMA, recorder, x)


def multigammaln(recorder: Recorder, a: Any, d: int) -> Any:
    terms = special.gammaln(operand(recorder, a)[..., None] - 0.5 * np.arange(d))
    return d * (d - 1) / 4 * np.log(np.pi) + terms.sum(axis=-1)


UFUNCS.update({name: partial(apply, op) for name, op in OPERATORS.items()})
UFUNCS.update({name: composed(formula) for name, formula in FORMULAS.items()})
DIVERSIONS["scipy.special"] = {
    **{rule.__name__: rule for rule in (logsumexp, softmax, log_softmax, polygamma, multigammaln)},
    "factorial": composed(lambda n: special.gamma(n + 1)),
    "comb": composed(special.binom),
    "softplus": composed(lambda x: np.logaddexp(0, x)),
}
