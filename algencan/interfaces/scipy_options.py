"""Translates the options of SciPy's methods into the solver's."""

import dataclasses
import difflib
import math
import warnings
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from algencan.callbacks.conversion import Vector, limits, real_vector
from algencan.options import Options

#: SciPy's users pass tolerances such as 0 or 1e-20 to mean "as well as you can".
TIGHTEST_TOLERANCE = 1e-12

OWN_NAMES = frozenset(field.name for field in dataclasses.fields(Options))
SCIPY_NAMES = ("maxiter", "maxfun", "maxfev", "disp", "gtol", "ftol", "xtol", "eps", "finite_diff_rel_step", "workers")


def difference_steps(given: dict[str, Any], n: int) -> tuple[Vector | None, Vector | None]:
    """Take the absolute and the relative step out of `given`."""
    steps = []
    for name in ("eps", "finite_diff_rel_step"):
        value = given.pop(name, None)
        steps.append(step := None if value is None else np.abs(limits(value, n, 0.0, name)))
        if step is not None and not np.isfinite(step).all():
            raise ValueError(f"{name} must be finite")
    return steps[0], steps[1]


def call_limit(given: dict[str, Any]) -> float:
    """Take the limit on calls of the objective out of `given`."""
    values = {name: given.pop(name, None) for name in ("maxfun", "maxfev")}
    return min((_number(value, name) for name, value in values.items() if value is not None), default=math.inf)


def variable_scales(given: dict[str, Any], n: int) -> Vector | None:
    """Take TNC's `scale`, the variables' sizes, out of `given`. True or False is the solver's own option."""
    if np.ndim(given.get("scale", 0)) == 0:
        return None
    sizes = np.abs(limits(given.pop("scale"), n, 1.0, "scale"))
    if not np.isfinite(sizes).all():
        raise ValueError("scale must be finite")
    return 1 / np.where(sizes > 0, sizes, 1.0) if sizes.size else None


def solver_options(given: dict[str, Any], tol: float | None) -> dict[str, Any]:
    """Return the keywords for `solve`. The solver's own names win over SciPy's."""
    own = {name: value for name, value in given.items() if name in OWN_NAMES and value is not None}
    foreign = {name: value for name, value in given.items() if name not in OWN_NAMES and value is not None}
    mapped = _tolerances(foreign | {"tol": tol})
    if "maxiter" in foreign and (limit := _number(foreign["maxiter"], "maxiter")) < 2**31:
        mapped["max_iterations"] = int(limit)
    if foreign.get("disp"):
        mapped["verbose"] = 1
    for name in sorted(foreign.keys() - {*SCIPY_NAMES, "fatol", "xatol", "catol", "iprint"}, key=str):
        _reject(str(name))
    return mapped | own


def _tolerances(foreign: dict[str, Any]) -> dict[str, Any]:
    """`gtol` and `tol` set the optimality tolerance. Tests on the change of f or of x can only tighten it."""
    names = ("tol", "gtol", "ftol", "fatol", "xtol", "xatol", "catol")
    stated = [name for name in names if foreign.get(name) is not None]
    # To TNC, a negative tolerance means its default.
    values = {n: _number(foreign[n], n) for n in stated if n == "tol" or not real_vector(foreign[n], 1, n).item() < 0}
    values = {name: min(value, 1e300) for name, value in values.items()}
    mapped = {"feasibility_tolerance": max(values.pop("catol"), TIGHTEST_TOLERANCE)} if "catol" in values else {}
    if values:
        # Near a solution, the error in f is the square of that in the gradient or in x.
        implied = [value**0.5 if name[0] == "f" else value for name, value in values.items() if name[0] in "fx"]
        tolerance = values.get("gtol", values.get("tol", min([Options().optimality_tolerance, *implied])))
        mapped["optimality_tolerance"] = max(tolerance, TIGHTEST_TOLERANCE)
    return mapped


def _number(value: Any, name: str) -> float:
    number = real_vector(value, 1, name).item()
    if not number >= 0:
        raise ValueError(f"{name} must not be negative or NaN, but is {value!r}")
    return number


def _reject(name: str) -> None:
    """A slip in one of the solver's names is an error. Anything else may be another method's, and gets a warning."""
    if close := difflib.get_close_matches(name, [*OWN_NAMES, "derivatives"], 1, cutoff=0.85):
        raise TypeError(f"unknown option {name!r}; did you mean {close[0]!r}?")
    close = difflib.get_close_matches(name, [*OWN_NAMES, *SCIPY_NAMES], 1, cutoff=0.75)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    warnings.warn(f"Unknown solver options: {name}{hint}", OptimizeWarning, stacklevel=4)
