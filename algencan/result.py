"""What a solve returns."""

from os import PathLike
from typing import TYPE_CHECKING, Self

from scipy.optimize import OptimizeResult

from algencan.problem import Problem
from algencan.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Record, OptimizeResult):
    """The answer, its residuals, and the counts and history of the run. docs/results.md lists the fields."""

    def explain(self, problem: Problem | None = None) -> str:
        """Say what happened, in plain words, and what to try. This evaluates the problem's functions again.

        A result that was loaded or unpickled no longer knows its problem, and says less unless it is given.
        """
        from algencan.report.explanation import explain

        return explain(self, self._problem if problem is None else problem)

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw the residuals, the objective, the penalty and the times: into a file, or else as a pyplot figure."""
        from algencan.display.plot import plot

        return plot(self, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fields to a file, which `Result.load` reads."""
        from algencan.storage import save

        save(self, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a saved result. It serves as a warm start."""
        from algencan.storage import load

        return cls(load(path))

    def __repr__(self) -> str:
        from algencan.display import summary

        return summary.as_text(self) if summary.can_describe(self) else OptimizeResult.__repr__(self)

    def _repr_html_(self) -> str | None:
        from algencan.display import summary

        return summary.as_html(self) if summary.can_describe(self) else None
