"""`minimize`, with SciPy's arguments and result. It also serves as SciPy's `method=`."""

import inspect
import reprlib
import warnings
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import (
    Bounds,
    HessianUpdateStrategy,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
)

from algencan.callbacks.box import Box
from algencan.callbacks.conversion import Vector, is_sparse, limits, require_callable, starting_point
from algencan.callbacks.description import Curvature, Function, WithArguments, linear_function, zero_objective
from algencan.callbacks.evaluator import Evaluator
from algencan.callbacks.model import Callbacks
from algencan.callbacks.pattern import Pattern
from algencan.callbacks.workers import working
from algencan.interfaces.scipy_options import call_limit, difference_steps, solver_options, variable_scales
from algencan.interfaces.scipy_results import Reporter, Watcher
from algencan.interfaces.units import scales_from_start
from algencan.problem import Problem
from algencan.result import Result
from algencan.solver import solve
from algencan.status import MESSAGES, Status
from algencan.validation import validate

DIFFERENCE_SCHEMES = ("2-point", "3-point", "cs")


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> Result:
    """Minimise `fun(x, *args)` from `x0`. The arguments are those of `scipy.optimize.minimize`.

    Any derivative may be left out. With the option `derivatives="trace"`, the functions are run once on symbolic
    arrays and solved as compiled code, with exact sparse derivatives.

    Options go in `options` or in keywords: the fields of `Options`, and SciPy's `maxiter`, `maxfun`, `disp`,
    `gtol`, `ftol`, `xtol`, `eps`, `finite_diff_rel_step` and `workers`. `method` is ignored.

    The result also has trust-constr's `v`, `constr`, `constr_violation` and `grad`, and counts of the calls.
    """
    if method is not None and method is not minimize and str(method).lower() != "algencan":
        warnings.warn(f"method={method!r} is ignored: this is algencan", OptimizeWarning, stacklevel=2)
    if not isinstance(options, Mapping | None):
        raise TypeError(f"options must be a dictionary, not {reprlib.repr(options)}")
    given = {**(options or {}), **more_options}
    derivatives, workers = given.pop("derivatives", "differences"), given.pop("workers", None)
    max_calls = call_limit(given)

    x0 = starting_point(x0)
    problem = Problem(None, x0, **_bounds(bounds, len(x0)))
    args = args if isinstance(args, tuple) else (args,)
    parts = [_objective(fun, args, jac, hess, hessp)]
    parts += _constraints(constraints, problem.n)
    step, relative_step = difference_steps(given, problem.n)
    for part in parts:
        part.function.step = step
        if part.function.relative_step is None:
            part.function.relative_step = relative_step
    scales = variable_scales(given, problem.n)
    settings = solver_options(given, tol)
    evaluators = _assemble(problem, parts, derivatives)
    reporter = Reporter(problem, evaluators, bounds is not None, derivatives == "trace")
    watcher = Watcher(callback, method, reporter, max_calls)
    with working(workers, [part.function for part in parts]):
        if scales is None and settings.get("scale", True) and settings.get("strategy") != "paper":
            scales = scales_from_start(problem)
        problem.variable_scales = scales
        try:
            result = solve(problem, callback=watcher if watcher.is_needed else None, **settings)
        except KeyboardInterrupt as interrupt:
            if (best := getattr(interrupt, "result", None)) is not None:
                reporter.complete(best)
            raise
    if watcher.is_out_of_calls and result.status == Status.STOPPED:
        message = result.message.replace(MESSAGES[Status.STOPPED], "The limit on function evaluations was reached.")
        result.update(status=Status.ITERATION_LIMIT, message=message)
    reporter.complete(result)
    return result


def constraint_problem(x0: Vector, lower: Vector, upper: Vector, constraints: Any, derivatives: str) -> Problem:
    """The problem of meeting `constraints`, which are given as to `minimize`. It has no objective."""
    problem = Problem(None, x0, lower=lower, upper=upper)
    parts = _constraints(constraints, problem.n)
    _assemble(problem, [_Part(zero_objective(problem.n)), *parts], derivatives)
    return problem


@dataclass
class _Part:
    """The objective or one constraint, with its limits as the user gave them."""

    function: Function
    curvature: Curvature | None = None
    lower: Any = None
    upper: Any = None


def _bounds(bounds: Any, n: int) -> dict[str, Any]:
    if bounds is None:
        return {}
    if isinstance(bounds, Bounds):
        lower, upper = bounds.lb, bounds.ub
    else:
        bounds = bounds.to_numpy() if hasattr(bounds, "to_numpy") else bounds  # a DataFrame iterates over its labels
        try:
            pairs = [(low, high) for low, high in bounds]
        except (TypeError, ValueError) as error:
            raise ValueError(f"bounds must be a Bounds or (min, max) pairs, not {reprlib.repr(bounds)}") from error
        if len(pairs) not in (0, 1, n):
            raise ValueError(f"bounds has {len(pairs)} pairs, but x0 has {n} variables")
        lower, upper = ([_unwrapped(pair[side]) for pair in pairs] or None for side in (0, 1))
    return {
        "lower": limits(lower, n, -np.inf, "the lower bounds"),
        "upper": limits(upper, n, np.inf, "the upper bounds"),
    }


def _unwrapped(bound: Any) -> Any:
    return bound.item() if isinstance(bound, np.ndarray) and bound.size == 1 else bound


def _with_args(callback: Any, args: tuple[Any, ...], label: str) -> Callable[..., Any]:
    require_callable(callback, label)
    return WithArguments(callback, args) if args else callback


def described_function(label: str, fun: Any, jac_label: str, jac: Any, args: tuple[Any, ...]) -> Function:
    derivative: Callable[..., Any] | Literal[True] | None
    is_scheme = isinstance(jac, str) and jac in DIFFERENCE_SCHEMES
    if jac is None or is_scheme or isinstance(jac, bool | np.bool_):
        derivative = True if jac and not is_scheme else None
    elif callable(jac):
        derivative = _with_args(jac, args, jac_label)
    else:
        raise TypeError(f"{jac_label} must be a function, True or one of {DIFFERENCE_SCHEMES}, not {reprlib.repr(jac)}")
    return Function(label, jac_label, _with_args(fun, args, label), derivative, central=is_scheme and jac != "2-point")


def _curvature(label: str, hess: Any, function: Function, wrap: Callable[[Any], Any]) -> Curvature | None:
    """None leaves the Hessian to the quasi-Newton updates."""
    if hess is None or isinstance(hess, HessianUpdateStrategy):
        return None
    if isinstance(hess, str) and hess in DIFFERENCE_SCHEMES:
        return None if function.derivative is None else Curvature(label, range(0))
    require_callable(hess, label)
    return Curvature(label, range(0), matrix=wrap(hess))


def _objective(fun: Any, args: tuple[Any, ...], jac: Any, hess: Any, hessp: Any) -> _Part:
    if type(fun).__name__ == "MemoizeJac" and jac == fun.derivative:
        fun, jac = fun.fun, True  # SciPy's wrapper for jac=True remembers one point only
    function = described_function("fun", fun, "jac", jac, args)
    function.size = 1
    # The Hessian of a single row is always asked for with weight 1.
    curvature = _curvature("hess", hess, function, lambda hess: lambda x, _: hess(x, *args))
    if hessp is not None and not callable(hess):
        require_callable(hessp, "hessp")
        curvature = Curvature("hessp", range(0), product=lambda x, _, vector: hessp(x, vector, *args))
    return _Part(function, curvature)


def _listed(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    is_one = isinstance(constraints, Mapping) or not isinstance(constraints, Iterable)
    return ([constraints] if constraints != {} else []) if is_one else list(constraints)


def _constraints(constraints: Any, n: int) -> list[_Part]:
    parts = []
    for index, each in enumerate(_listed(constraints)):  # a comprehension's frame would count for warnings in 3.11 only
        parts.append(_constraint(each, f"constraints[{index}]", n))
    return parts


def _constraint(constraint: Any, label: str, n: int) -> _Part:
    if isinstance(constraint, Mapping):
        return _dictionary_constraint(constraint, label)
    if isinstance(constraint, Bounds):
        from scipy.sparse import eye_array

        return _Part(linear_function(eye_array(n), n, label), None, constraint.lb, constraint.ub)
    if not isinstance(constraint, LinearConstraint | NonlinearConstraint):
        kinds = "a LinearConstraint, a NonlinearConstraint or a dictionary"
        raise TypeError(f"{label} must be {kinds}, not {reprlib.repr(constraint)}")
    if np.any(constraint.keep_feasible):
        warnings.warn(
            f"{label}.keep_feasible is ignored: only bounds hold at every call", OptimizeWarning, stacklevel=4
        )
    if isinstance(constraint, LinearConstraint):
        return _Part(linear_function(constraint.A, n, f"{label}.A"), None, constraint.lb, constraint.ub)
    function = described_function(f"{label}.fun", constraint.fun, f"{label}.jac", constraint.jac, ())
    if (size := max(np.size(constraint.lb), np.size(constraint.ub))) > 1:
        function.size = size
    if (sparsity := constraint.finite_diff_jac_sparsity) is not None and function.derivative is None:
        sparsity = np.array(sparsity) if isinstance(sparsity, tuple) else sparsity
        function.size = function.size or (1 if np.ndim(sparsity) < 2 else np.shape(sparsity)[0])
        function.declared = Pattern.declared(sparsity, (function.size, n), f"{label}.finite_diff_jac_sparsity")
    function.relative_step = difference_steps({"finite_diff_rel_step": constraint.finite_diff_rel_step}, n)[1]
    curvature = _curvature(f"{label}.hess", constraint.hess, function, lambda hess: hess)
    return _Part(function, curvature, constraint.lb, constraint.ub)


def _dictionary_constraint(constraint: Mapping[str, Any], label: str) -> _Part:
    if unknown := constraint.keys() - {"type", "fun", "jac", "args"}:
        warnings.warn(f"{label} has unknown keys: {', '.join(map(str, unknown))}", OptimizeWarning, stacklevel=5)
    kind = str(constraint.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(f"{label}['type'] must be 'eq' or 'ineq', not {constraint.get('type')!r}")
    args = _dictionary_arguments(constraint.get("args", ()), constraint.get("fun"))
    function = described_function(
        f"{label}['fun']", constraint.get("fun"), f"{label}['jac']", constraint.get("jac"), args
    )
    return _Part(function, None, 0.0, 0.0 if kind == "eq" else np.inf)


def _dictionary_arguments(args: Any, fun: Any) -> tuple[Any, ...]:
    """Any sequence is unpacked, as in SciPy, unless the function has room for it only as a whole."""
    if isinstance(args, str | bytes | Mapping) or not np.iterable(args) or hasattr(args, "columns") or is_sparse(args):
        return (args,)
    items = tuple(args)
    if not isinstance(args, tuple | list):
        try:
            inspect.signature(fun).bind(None, *items)
        except TypeError:
            return (args,)
        except ValueError:  # some built-in functions have no signature
            pass
    return items


def _assemble(problem: Problem, parts: list[_Part], derivatives: str) -> list[Evaluator]:
    """Give the problem its functions and constraint limits. Return an evaluator for each part."""
    box = Box(problem.x0, problem.lower, problem.upper)
    evaluators = [Evaluator(part.function, box, len(parts)) for part in parts]
    lower, upper, names = [np.empty(0)], [np.empty(0)], _RowNames(evaluators[1:])
    for index, (part, evaluator) in enumerate(zip(parts[1:], evaluators[1:], strict=True)):
        lower.append(limits(part.lower, evaluator.size, -np.inf, f"constraints[{index}].lb"))
        upper.append(limits(part.upper, evaluator.size, np.inf, f"constraints[{index}].ub"))
    problem.constraint_lower, problem.constraint_upper = np.concatenate(lower), np.concatenate(upper)
    problem.constraint_names = names
    validate(problem)

    used = [(part, evaluator) for part, evaluator in zip(parts, evaluators, strict=True) if evaluator.size]
    callbacks = Callbacks([part.function for part, _ in used], [], [evaluator for _, evaluator in used])
    for index, (part, _) in enumerate(used):
        if part.curvature is not None:
            part.curvature.functions = range(index, index + 1)
            callbacks.curvatures.append(part.curvature)
    problem._use_callbacks(callbacks, derivatives)
    return evaluators


class _RowNames(Sequence[str]):
    """Names rows as `constraints[i][j]`, on demand: there may be millions."""

    def __init__(self, evaluators: list[Evaluator]) -> None:
        self.starts = [0, *accumulate(evaluator.size for evaluator in evaluators)]

    def __len__(self) -> int:
        return self.starts[-1]

    def __getitem__(self, row: Any) -> Any:
        row = range(len(self))[row]
        if isinstance(row, range):
            return [self[each] for each in row]
        index = bisect_right(self.starts, row) - 1
        first, last = self.starts[index : index + 2]
        return f"constraints[{index}]" + (f"[{row - first}]" if last > first + 1 else "")
