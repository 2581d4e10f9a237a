"""The rules for ufuncs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from algencan.callbacks.conversion import is_sparse
from algencan.expressions.graph import Op
from algencan.expressions.tracing.arrays import UFUNCS, Scalar, Traced, nodes_of, operand, traced
from algencan.expressions.tracing.recorder import Recorder

NUMBERS = (float, int, np.floating, np.integer)


def apply(op: Op, recorder: Recorder, *values: Any) -> Traced:
    singles = [_single(recorder, value) for value in values]
    if -1 not in singles:
        return Scalar(recorder, recorder.node(op, tuple(singles)))
    return traced(recorder, recorder.apply(op, *(nodes_of(recorder, value) for value in values)))


def _single(recorder: Recorder, value: Any) -> int:
    """The node of a number, or -1 for anything else."""
    if type(value) is Scalar and value.recorder is recorder:
        return value.node
    return recorder.node(Op.CONSTANT, (), constant=float(value)) if isinstance(value, NUMBERS) else -1


def add(recorder: Recorder, first: Any, second: Any, sign: float = 1.0) -> Any:
    if type(first) is Scalar and first.recorder is recorder:
        if type(second) is Scalar and second.recorder is recorder:
            return Scalar(recorder, recorder.node(Op.SUM, (first.node, second.node), (1.0, sign)))
        if isinstance(second, NUMBERS):
            return Scalar(recorder, recorder.node(Op.SUM, (first.node,), (1.0,), sign * float(second)))
    elif type(second) is Scalar and isinstance(first, NUMBERS):
        return Scalar(recorder, recorder.node(Op.SUM, (second.node,), (sign,), float(first)))
    parts = (1.0, operand(recorder, first)), (sign, operand(recorder, second))
    terms = [(weight, part.nodes) for weight, part in parts if isinstance(part, Traced)]
    constant = sum(weight * part for weight, part in parts if not isinstance(part, Traced))
    return traced(recorder, recorder.combination(*terms, constant=constant)) if terms else constant


def multiply(recorder: Recorder, first: Any, second: Any) -> Any:
    for factor, value in (first, second), (second, first):
        if type(value) is Scalar and isinstance(factor, NUMBERS) and value.recorder is recorder:
            return Scalar(recorder, recorder.node(Op.SUM, (value.node,), (float(factor),)))
    if (is_sparse(first) or is_sparse(second)) and any(hasattr(each, "getH") for each in (first, second)):
        return UFUNCS["matmul"](recorder, first, second)  # for SciPy's older matrices, * is the matrix product
    first, second = operand(recorder, first), operand(recorder, second)
    if isinstance(first, Traced) == isinstance(second, Traced):
        return apply(Op.MULTIPLY, recorder, first, second)
    factor, value = (second, first) if isinstance(first, Traced) else (first, second)
    return traced(recorder, recorder.combination((factor, value.nodes)))


def divide(recorder: Recorder, first: Any, second: Any) -> Any:
    second = operand(recorder, second)
    if isinstance(second, Traced) or not np.isfinite(1 / second).all():
        return apply(Op.DIVIDE, recorder, first, second)
    return multiply(recorder, first, 1 / second)


def power(recorder: Recorder, base: Any, exponent: Any) -> Any:
    if isinstance(exponent, NUMBERS) and exponent == 2:
        return square(recorder, base)
    return apply(Op.POWER, recorder, base, exponent)


def square(recorder: Recorder, value: Any) -> Traced:
    if type(value) is Scalar and value.radicand is not None:
        return value.radicand
    return apply(Op.SQUARE, recorder, value)


def where(recorder: Recorder, condition: Any, chosen: Any, otherwise: Any) -> Traced:
    condition = operand(recorder, condition)
    if isinstance(condition, Traced):
        return apply(Op.WHERE, recorder, condition, chosen, otherwise)
    return traced(recorder, np.where(condition, nodes_of(recorder, chosen), nodes_of(recorder, otherwise)))


def composed(formula: Callable[..., Any]) -> Callable[..., Any]:
    """A rule that is written in NumPy itself."""
    return lambda recorder, *values: formula(*(operand(recorder, value) for value in values))


SAME_NAMES = (
    *("sqrt", "cbrt", "exp", "expm1", "log", "log2", "log10", "log1p", "reciprocal"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "floor", "ceil", "trunc", "rint", "sign"),
    *("less", "less_equal", "equal", "hypot", "logaddexp", "fmod", "maximum", "minimum"),
)
OPERATORS = {
    **{name: Op[name.upper()] for name in SAME_NAMES},
    **{f"arc{name}": Op[f"A{name.upper()}"] for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
    "absolute": Op.ABS,
    "fabs": Op.ABS,
    "fmax": Op.MAXIMUM,
    "fmin": Op.MINIMUM,
    "logical_and": Op.AND,
    "logical_or": Op.OR,
    "logical_not": Op.NOT,
    "bitwise_and": Op.AND,
    "bitwise_or": Op.OR,
    "invert": Op.NOT,
}

FORMULAS: dict[str, Callable[..., Any]] = {
    "negative": lambda a: -1.0 * a,
    "positive": lambda a: a.copy(),
    "conjugate": lambda a: a.copy(),
    "greater": lambda a, b: np.less(b, a),
    "greater_equal": lambda a, b: np.less_equal(b, a),
    "not_equal": lambda a, b: ~np.equal(a, b),
    "logical_xor": lambda a, b: (a != 0) != (b != 0),
    "isnan": lambda a: a != a,
    "isinf": lambda a: abs(a) == np.inf,
    "isfinite": lambda a: abs(a) < np.inf,
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * np.floor(a / b),
    "copysign": lambda a, b: np.where(b < 0, -abs(a), abs(a)),
    "heaviside": lambda a, b: np.where(a == 0, b, a > 0),
    "exp2": lambda a: np.exp(np.log(2) * a),
    "logaddexp2": lambda a, b: np.logaddexp(np.log(2) * a, np.log(2) * b) / np.log(2),
    "deg2rad": lambda a: np.pi / 180 * a,
    "radians": lambda a: np.pi / 180 * a,
    "rad2deg": lambda a: 180 / np.pi * a,
    "degrees": lambda a: 180 / np.pi * a,
}

UFUNCS.update({name: partial(apply, op) for name, op in OPERATORS.items()})
UFUNCS.update({name: composed(formula) for name, formula in FORMULAS.items()})
UFUNCS.update(add=add, subtract=partial(add, sign=-1.0), multiply=multiply, divide=divide, square=square)
UFUNCS.update(power=power, float_power=power)
