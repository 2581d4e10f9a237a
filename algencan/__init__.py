"""A safeguarded Augmented Lagrangian solver for smooth nonlinear programs."""

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING

if _find_spec("algencan.compiled") is None:
    raise ImportError(
        f"{__path__[0]} is algencan's source folder, which has no compiled modules and hides the installed package. "
        "After `pip install .`, start Python in another folder, or as `python -P`."
    )

from algencan import compiled

if TYPE_CHECKING:
    from algencan import complexity
    from algencan.ampl.reader import read_nl
    from algencan.batch import multistart, solve_many
    from algencan.checking import check_derivatives
    from algencan.errors import EvaluationError
    from algencan.fitting.curve_fit import curve_fit
    from algencan.fitting.least_squares import least_squares
    from algencan.interfaces.scipy import minimize
    from algencan.options import Options
    from algencan.problem import Problem
    from algencan.report.verification import verify
    from algencan.result import Result
    from algencan.slopes.conditions import SensitivityError
    from algencan.slopes.sensitivity import sensitivity
    from algencan.solver import Solver, solve
    from algencan.status import Status

#: The module of each public name. It is imported on first use, so that a program loads only what it needs.
_MODULES = {
    "EvaluationError": "errors",
    "Options": "options",
    "Problem": "problem",
    "Result": "result",
    "SensitivityError": "slopes.conditions",
    "Solver": "solver",
    "Status": "status",
    "check_derivatives": "checking",
    "complexity": "complexity",
    "curve_fit": "fitting.curve_fit",
    "least_squares": "fitting.least_squares",
    "minimize": "interfaces.scipy",
    "multistart": "batch",
    "read_nl": "ampl.reader",
    "sensitivity": "slopes.sensitivity",
    "solve": "solver",
    "solve_many": "batch",
    "verify": "report.verification",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        return _submodule(name)
    module = _import_module(f"algencan.{_MODULES[name]}")
    found = globals()[name] = module if name == "complexity" else getattr(module, name)
    return found


def _submodule(name: str) -> object:
    """`algencan.linalg.ldl` needs no import of its own."""
    if not name.isidentifier() or name.startswith("_") or _find_spec(f"algencan.{name}") is None:
        raise AttributeError(f"module 'algencan' has no attribute {name!r}")
    return _import_module(f"algencan.{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
