"""The one interface of all reformulations."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from algencan.callbacks.conversion import Vector
from algencan.problem import Problem


class Reformulation(ABC):
    """An easier `problem` that stands in for `original`. At a solution both have the same objective."""

    #: What the attempts on the easier problem are prefixed with, if anything.
    name = ""
    original: Problem
    problem: Problem

    @abstractmethod
    def forward(self, start: Mapping[str, Any]) -> Mapping[str, Any]:
        """Map a start of the original: `x`, and for a warm one `multipliers` and the other fields of a result."""

    @abstractmethod
    def original_point(self, x: Vector) -> Vector:
        """The original's variables, inside their bounds, at a point of the easier problem."""

    @abstractmethod
    def original_multipliers(self, x: Vector, multipliers: Vector) -> Vector:
        """The multipliers of the original's rows, from a point and the multipliers of the easier problem."""

    def original_objective(self, x: Vector, objective: float) -> float:
        """What the audience is shown, at a point of the easier problem where that has this minimised objective."""
        return objective

    def backward(self, answer: Mapping[str, Any]) -> dict[str, Any]:
        """Map an answer of the easier problem to a warm start of the original."""
        x = answer["x"]
        return {
            "x": self.original_point(x),
            "multipliers": self.original_multipliers(x, answer["multipliers"]),
            "status": answer["status"],
            "penalty": answer["penalty"],
        }
