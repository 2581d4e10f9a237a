from algencan.core.iterate import Iterate
from algencan.core.journal import Journal
from algencan.core.model import Model
from algencan.core.program import Program
from algencan.core.stopping import StoppingTest
from algencan.method.points import Vector
from algencan.method.toolbox import Toolbox
from algencan.options import Options
from algencan.problem import Problem

class Run:
    problem: Problem
    options: Options
    model: Model
    program: Program
    iterate: Iterate
    test: StoppingTest
    toolbox: Toolbox
    journal: Journal
    x0: Vector
    multipliers0: Vector | None
    bound_multipliers0: Vector | None
    penalty0: float | None
    given_up: bool
    rows_are_scaled: bool
    def unscale_rows(self) -> None: ...
    def go_to(self, x: Vector, multipliers: Vector | None = None) -> bool: ...
    def go_without_objective(self, x: Vector) -> bool: ...
