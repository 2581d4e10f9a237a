from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from algencan.method.toolbox import Toolbox
from algencan.options import Options
from algencan.problem import Problem
from algencan.result import Result

class Session:
    toolbox: Toolbox
    def __init__(
        self,
        problem: Problem,
        options: Options,
        callback: Callable[[OptimizeResult], Any] | None,
        log: Any,
        toolbox: Toolbox | None,
    ) -> None: ...
    def solve(self, start: Result | ArrayLike | None, heartbeat: Callable[[], None] | None) -> Result: ...
