"""A safeguarded Augmented Lagrangian solver for smooth nonlinear programs."""

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING

if _find_spec("algencan.compiled") is None:
    raise ImportError(
        f"{__path__[0]} is algencan's source folder, which has no compiled modules and hides the installed package. "
        "After `pip install .`, start Python in another folder, or as `python -P`."
    )

from algencan import compiled  # noqa: F401 (it must come first)
from algencan.ampl.reader import read_nl
from algencan.callbacks.checking import check_derivatives
from algencan.errors import EvaluationError
from algencan.interfaces.scipy import minimize
from algencan.options import Options
from algencan.problem import Problem
from algencan.result import Result
from algencan.solver import Solver, solve
from algencan.status import Status

if TYPE_CHECKING:
    from algencan import complexity
    from algencan.batch import multistart, solve_many
    from algencan.report.verification import verify

__all__ = [
    "EvaluationError",
    "Options",
    "Problem",
    "Result",
    "Solver",
    "Status",
    "check_derivatives",
    "complexity",
    "minimize",
    "multistart",
    "read_nl",
    "solve",
    "solve_many",
    "verify",
]

#: The modules of the names that are imported on first use, so that `import algencan` stays light.
_ON_DEMAND = {
    "complexity": "algencan.complexity",
    "multistart": "algencan.batch",
    "solve_many": "algencan.batch",
    "verify": "algencan.report.verification",
}


def __getattr__(name: str) -> object:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'algencan' has no attribute {name!r}")
    module = _import_module(_ON_DEMAND[name])
    return module if module.__name__ == f"algencan.{name}" else getattr(module, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_ON_DEMAND})
