"""What a solve found, as plain data."""

from typing import Any, Self

from algencan.options import Options
from algencan.problem import Problem


class Record(dict[str, Any]):
    """The fields of docs/results.md, by key or as attributes. Users get a `Result`, which adds the methods."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def _remember(self, problem: Problem | None, options: Options | None) -> Self:
        # Beside the fields, not among them: they are neither printed, saved nor pickled.
        self.__dict__.update(_solved_problem=problem, _used_options=options)
        return self

    @property
    def _options(self) -> Options | None:
        return self.__dict__.get("_used_options")

    @property
    def _problem(self) -> Problem | None:
        return self.__dict__.get("_solved_problem")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)
