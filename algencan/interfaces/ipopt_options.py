"""Reads the options that clients of Ipopt pass: ours, Ipopt's common ones, and values that arrive as text."""

import numbers
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any, NamedTuple

from algencan.options import Options, unknown_option

OURS = {option.name: option for option in fields(Options)}
FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
#: Both solvers have an option `linear_solver`. These values are meant for Ipopt.
IPOPT_LINEAR_SOLVERS = ("ma27", "ma57", "ma77", "ma86", "ma97", "mumps", "pardiso", "pardisomkl", "spral", "wsmp")
#: Ipopt's default `constr_viol_tol`, which a loose `tol` does not loosen.
LOOSEST_FEASIBILITY = 1e-4


class Alias(NamedTuple):
    """One of Ipopt's options. `changes` gives our options for its value."""

    kind: type
    meaning: str
    changes: Callable[[Any], dict[str, Any]]


def _renamed(name: str) -> Alias:
    return Alias(OURS[name].metadata["rule"].kind, name, lambda value: {name: value})


def _tolerances(tol: float) -> dict[str, Any]:
    feasibility = min(tol, LOOSEST_FEASIBILITY)
    return {"optimality_tolerance": tol, "complementarity_tolerance": tol, "feasibility_tolerance": feasibility}


#: Where two set the same option, the later one wins.
ALIASES = {
    "tol": Alias(float, "all three tolerances; feasibility_tolerance is at most 1e-4", _tolerances),
    "constr_viol_tol": _renamed("feasibility_tolerance"),
    "max_iter": _renamed("max_iterations"),
    "max_cpu_time": _renamed("time_limit"),
    "max_wall_time": _renamed("time_limit"),
    "print_level": Alias(
        int, "verbose: 0 below 3, 1 below 5, else 2", lambda level: {"verbose": (level >= 3) + (level >= 5)}
    ),
    "nlp_scaling_method": Alias(str, "scale, which is off for 'none'", lambda method: {"scale": method != "none"}),
    "warm_start_init_point": Alias(str, "nothing: starting multipliers are always used", lambda _: {}),
    "sb": Alias(str, "nothing: there is no banner", lambda _: {}),
}


def translated(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the checked values of our options, and a complaint for each given name that has no meaning here."""
    changes: dict[str, Any] = {}
    for name, alias in ALIASES.items():
        if name in given:
            own = _alias_changes(name, alias, given[name])
            if "time_limit" in own and "time_limit" in changes:
                own["time_limit"] = min(own["time_limit"], changes["time_limit"])
            changes |= own
    complaints = []
    for name, value in given.items():
        if name == "linear_solver" and str(value).lower() in IPOPT_LINEAR_SOLVERS:
            complaints.append(f"linear_solver={value} is one of Ipopt's")
        elif name in OURS:
            changes[name] = _converted(value, OURS[name].metadata["rule"].kind)
        elif name == "obj_scaling_factor" and _number(name, value, float) < 0:
            raise ValueError("a negative obj_scaling_factor is not supported here: maximise in the model instead")
        elif name not in ALIASES:
            complaints.append(unknown_option(name))
    Options(**changes)
    return changes, complaints


def solver_options(given: Mapping[str, Any], stacklevel: int) -> dict[str, Any]:
    """As `translated`, with one warning for each complaint. `stacklevel` counts from the caller."""
    changes, complaints = translated(given)
    for complaint in complaints:
        warnings.warn(f"algencan ignores an option: {complaint}", stacklevel=stacklevel + 1)
    return changes


def take_model_options(given: dict[str, Any]) -> tuple[bool, float]:
    """Remove the options that shape a model of callbacks. Return whether to use its Hessian, and f's scale factor."""
    is_exact = given.pop("hessian_approximation", "exact") != "limited-memory"
    return is_exact, _number("obj_scaling_factor", given.pop("obj_scaling_factor", 1.0), float)


def text(value: Any) -> Any:
    """Older programs give names and values as bytes."""
    return value.decode() if isinstance(value, bytes) else value


def _alias_changes(name: str, alias: Alias, value: Any) -> dict[str, Any]:
    changes = alias.changes(value if alias.kind is str else _number(name, value, alias.kind))
    try:
        Options(**changes)
    except ValueError as error:
        raise ValueError(f"{name}={value}: {error}") from None
    return changes


def _number(name: str, value: Any, kind: type) -> Any:
    if not isinstance(number := _converted(value, kind), numbers.Real):
        raise ValueError(f"option {name} must be a number, not {value!r}")
    return number


def _converted(value: Any, kind: type) -> Any:
    """Text that is not of this kind stays as it is, so that `Options` can say what it wants."""
    if not isinstance(value, str) or kind is str:
        return value
    if kind is bool:
        return FLAGS.get(value.lower(), value)
    if value.lower() == "none":
        return None
    for convert in int, float:
        with suppress(ValueError):
            return convert(value.lower().replace("d", "e"))  # Fortran's 1d-8 is common in Ipopt's options
    return value
