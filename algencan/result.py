"""What a solve returns."""

from typing import TYPE_CHECKING, Any

from scipy.optimize import OptimizeResult

if TYPE_CHECKING:
    from algencan.options import Options
    from algencan.problem import Problem


class Result(OptimizeResult):
    """The answer, its residuals, and the counts and history of the run. docs/results.md lists the fields."""

    def _remember(self, problem: "Problem", options: "Options") -> None:
        # Beside the fields, not among them: they are neither printed, saved nor pickled.
        self.__dict__.update(_solved_problem=problem, _used_options=options)

    @property
    def _options(self) -> "Options | None":
        return self.__dict__.get("_used_options")

    @property
    def _problem(self) -> "Problem | None":
        return self.__dict__.get("_solved_problem")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)
