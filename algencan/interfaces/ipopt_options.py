"""Reads the options that clients of Ipopt pass: ours, Ipopt's, its option file, and values that arrive as text."""

import math
import numbers
import os
import re
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any, NamedTuple

from algencan.interfaces.ipopt_names import LINEAR_SOLVERS, is_ipopts
from algencan.options import Options, unknown_option

OURS = {option.name: option for option in fields(Options)}
FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
#: Ipopt's default `constr_viol_tol`, which a loose `tol` does not loosen.
LOOSEST_FEASIBILITY = 1e-4
USUAL_FILE = "ipopt.opt"
#: Pyomo's mark on an option that Ipopt should get through its option file.
FILE_PREFIX = "OF_"
QUOTED = r""""[^"]*"|'[^']*'"""
#: AMPL's forms: `name=value`, `name = value`, `name value` and `name=`, with the value in quotes or bare.
SETTING = rf"([^\s=]+)(?:\s*=({QUOTED}|\S+)|(?:\s*=\s+|\s+)({QUOTED}|[^\s=]+)(?!\s*=)|\s*=)(?:\s+|$)"


class Alias(NamedTuple):
    """One of Ipopt's options. `changes` gives our options for its value; `Settings` keeps the value in any case."""

    kind: type
    meaning: str
    changes: Callable[[Any], dict[str, Any]] = lambda _: {}


def verbosity(print_level: int) -> int:
    return (print_level >= 3) + (print_level >= 5)


def _renamed(name: str) -> Alias:
    return Alias(OURS[name].metadata["rule"].kind, name, lambda value: {name: value})


def _tolerances(tol: float) -> dict[str, Any]:
    feasibility = min(tol, LOOSEST_FEASIBILITY)
    return {"optimality_tolerance": tol, "complementarity_tolerance": tol, "feasibility_tolerance": feasibility}


#: Where two set the same option, the later one wins.
ALIASES = {
    "tol": Alias(float, "all three tolerances; feasibility_tolerance is at most 1e-4", _tolerances),
    "constr_viol_tol": _renamed("feasibility_tolerance"),
    "maxit": _renamed("max_iterations"),
    "max_iter": _renamed("max_iterations"),
    "max_cpu_time": _renamed("time_limit"),
    "max_wall_time": _renamed("time_limit"),
    "outlev": Alias(int, "as print_level", lambda level: {"verbose": verbosity(level)}),
    "print_level": Alias(int, "verbose: 0 below 3, 1 below 5, else 2", lambda level: {"verbose": verbosity(level)}),
    "nlp_scaling_method": Alias(str, "scale, which is off for 'none'", lambda method: {"scale": method != "none"}),
    "obj_scaling_factor": Alias(float, "the objective's scale; a negative one turns minimising and maximising round"),
    "hessian_approximation": Alias(str, "with 'limited-memory', a Python model's Hessian is not called"),
    "acceptable_tol": Alias(float, "a solve that can't do better, or stays this close, ends as acceptable"),
    "acceptable_constr_viol_tol": Alias(float, "the largest violation that is acceptable, if below acceptable_tol"),
    "acceptable_iter": Alias(int, "how many acceptable iterations in a row end the solve: 15, or 0 for no limit"),
    "option_file_name": Alias(str, "the option file, in place of ipopt.opt; if empty, none is read"),
    "output_file": Alias(str, "a file that gets the log when the solve ends"),
    "file_print_level": Alias(int, "as print_level, for output_file; by default 5"),
    "file_append": Alias(bool, "whether output_file keeps what it holds"),
    "warm_start_*": Alias(str, "nothing: starting multipliers are always used, and those of the bounds follow"),
    "sb": Alias(str, "nothing: there is no banner"),
    "wantsol": Alias(str, "nothing: -AMPL always writes the .sol file"),
}


class Settings:
    """What a client's options ask for. Later sources win and, as with Ipopt, the option file wins over them all."""

    def __init__(self, *sources: Mapping[str, Any]) -> None:
        #: The checked values of our options.
        self.options: dict[str, Any] = {}
        #: The values of those of Ipopt's that are in `ALIASES`.
        self.ipopt: dict[str, Any] = {}
        #: Ipopt's options that mean nothing here, the names that neither solver knows, and other causes for a warning.
        self.ignored: list[str] = []
        self.unknown: list[str] = []
        self.troubles: list[str] = []
        #: The option file, if one was read.
        self.file: str | None = None
        prefixed: dict[str, Any] = {}
        for source in sources:
            self._take({name: value for name, value in source.items() if not name.startswith(FILE_PREFIX)})
            prefixed |= {name[len(FILE_PREFIX) :]: source[name] for name in source if name.startswith(FILE_PREFIX)}
        by_our_names = {name: value for name, value in self.options.items() if any(name in own for own in sources)}
        self._take_file()
        self._take(prefixed)
        self.options |= by_our_names

    @property
    def uses_hessian(self) -> bool:
        return self.ipopt.get("hessian_approximation") != "limited-memory"

    @property
    def objective_factor(self) -> float:
        return self.ipopt.get("obj_scaling_factor", 1.0)

    def complaints(self) -> list[str]:
        lines = [f"ignoring Ipopt's {', '.join(dict.fromkeys(self.ignored))}"] if self.ignored else []
        return lines + [f"ignoring an {unknown_option(name)}" for name in dict.fromkeys(self.unknown)] + self.troubles

    def warn(self, stacklevel: int) -> None:
        """`stacklevel` counts from the caller."""
        for complaint in self.complaints():
            warnings.warn(f"algencan: {complaint}", stacklevel=stacklevel + 1)

    def _take(self, source: Mapping[str, Any]) -> None:
        # An empty value leaves an option alone, but for the option file, which it turns off.
        given = {name: value for name, value in source.items() if not _is_empty(value) or name == "option_file_name"}
        changes: dict[str, Any] = {}
        for name in filter(given.__contains__, ALIASES):
            self.ipopt[name], own = _alias_value_and_changes(name, given[name])
            if "time_limit" in own and "time_limit" in changes:
                own["time_limit"] = min(own["time_limit"], changes["time_limit"])
            changes |= own
        for name, value in given.items():
            if name == "linear_solver" and str(value).lower() in LINEAR_SOLVERS:
                self.ignored.append(f"linear_solver={value}")
            elif name in OURS:
                changes[name] = _converted(value, OURS[name].metadata["rule"].kind)
            elif name not in ALIASES and not name.startswith("warm_start_"):
                (self.ignored if is_ipopts(name) else self.unknown).append(name)
        Options(**changes)
        self.options |= changes

    def _take_file(self) -> None:
        path = self.ipopt.get("option_file_name", USUAL_FILE)
        if not os.path.isfile(path):
            self.troubles += [f"there is no option file {path}"] if path not in ("", USUAL_FILE) else []
            return
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            words = re.sub(rf"({QUOTED})|#.*", r"\1", file.read())
        try:
            self._take({name.lower(): value for name, value in settings_from_text(words).items()})
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        self.file = path


def settings_from_text(words: str) -> dict[str, str]:
    settings, words, position = {}, words.strip(), 0
    while position < len(words):
        if (match := re.compile(SETTING).match(words, position)) is None:
            raise ValueError(f"{words[position:].splitlines()[0]!r} is not of the form name=value")
        settings[match[1]], position = unquoted(match[2] or match[3] or ""), match.end()
    return settings


def unquoted(value: str) -> str:
    """JuMP and Pyomo send quotes that no shell has removed."""
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'" else value


def text(value: Any) -> Any:
    """Older programs give names and values as bytes."""
    return value.decode() if isinstance(value, bytes) else value


def _is_empty(value: Any) -> bool:
    return isinstance(value, str) and not value.strip()


def _alias_value_and_changes(name: str, given: Any) -> tuple[Any, dict[str, Any]]:
    kind, _, changes_for = ALIASES[name]
    value: Any = str(given) if kind is str else _number(name, given, kind)
    if name == "obj_scaling_factor" and not 0 < abs(value) < math.inf:
        raise ValueError(f"option {name} must be finite and not 0, but is {given}")
    if name.startswith("acceptable_") and not value >= 0:
        raise ValueError(f"option {name} must be 0 or more, not {given}")
    try:
        Options(**(changes := changes_for(value)))
    except ValueError as error:
        raise ValueError(f"{name}={given}: {error}") from None
    return value, changes


def _number(name: str, value: Any, kind: type) -> Any:
    if not isinstance(number := _converted(value, kind), numbers.Real):
        raise ValueError(f"option {name} must be {'yes or no' if kind is bool else 'a number'}, not {value!r}")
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
