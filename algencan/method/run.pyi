import numpy as np
from numpy.typing import NDArray

from algencan.core.monitor import Monitor, Stop
from algencan.core.state import State
from algencan.method.toolbox import Toolbox
from algencan.options import Options

class Answer:
    x: NDArray[np.float64]
    multipliers: NDArray[np.float64] | None
    objective: float
    squares: float

class Run:
    state: State
    toolbox: Toolbox
    monitor: Monitor
    options: Options
    start: Answer
    warm_penalty: float | None
    solution: Answer | None
    certificate: Answer | None
    loops: int
    def record_subproblem(self, stop: Stop, tolerance: float, progress: float) -> None: ...
    def snapshot(self) -> Answer: ...
    def keep_solution(self) -> None: ...
    def beats(self, objective: float) -> bool: ...
    def go_to(self, x: NDArray[np.float64], multipliers: NDArray[np.float64] | None = None) -> bool: ...
    def seems_unbounded(self) -> bool: ...
