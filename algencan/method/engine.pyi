from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from algencan.callbacks.conversion import Vector
from algencan.method.toolbox import Toolbox
from algencan.options import Options
from algencan.problem import Problem
from algencan.record import Record

class Engine:
    toolbox: Toolbox | None
    def solve(
        self,
        problem: Problem,
        options: Options,
        start: Mapping[str, Any] | ArrayLike | None = ...,
        listener: Callable[[Mapping[str, Any], Vector, Vector], None] | None = ...,
        heartbeat: Callable[[], None] | None = ...,
    ) -> Record: ...
    def describe(self, problem: Problem, options: Options, start: Mapping[str, Any] | ArrayLike | None) -> Record: ...
