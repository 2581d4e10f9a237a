"""A safeguarded Augmented Lagrangian solver for smooth nonlinear programs."""

from algencan.errors import EvaluationError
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
    "solve",
]
