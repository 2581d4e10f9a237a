"""A safeguarded Augmented Lagrangian solver for smooth nonlinear programs."""

from algencan.callbacks.checking import check_derivatives
from algencan.ampl.reader import read_nl
from algencan.errors import EvaluationError
from algencan.interfaces.scipy import minimize
from algencan.options import Options
from algencan.problem import Problem
from algencan.result import Result
from algencan.solver import Solver, solve
from algencan.status import Status

__all__ = [
    "EvaluationError",
    "Options",
    "Problem",
    "Result",
    "Solver",
    "Status",
    "check_derivatives",
    "minimize",
    "read_nl",
    "solve",
]
